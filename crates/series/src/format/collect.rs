//! Gathers the wanted series from the files of one read.

use std::collections::HashMap;

use crate::error::{Error, Fault};
use crate::format::name::{Name, Query};
use crate::{ReadOptions, Series, limits};

pub(crate) struct Collector<'a> {
    pub query: Query,
    pub options: &'a ReadOptions,
    /// The file that is being read, for notes.
    pub file: String,
    /// The sheet that is being read, if it is one of several and so labels its series.
    pub sheet: Option<String>,
    /// Why a file has no data, if it says.
    pub excuse: Option<String>,
    /// Every series that was seen, wanted or not.
    names: Vec<Name>,
    places: HashMap<String, (usize, bool)>,
    /// Of each series: what each file gave, and when that was published.
    parts: Vec<Vec<(i64, Series)>>,
    values: usize,
}

impl<'a> Collector<'a> {
    pub fn new(query: Query, options: &'a ReadOptions) -> Self {
        let (names, places, parts) = Default::default();
        Self {
            query,
            options,
            file: String::new(),
            sheet: None,
            excuse: None,
            names,
            places,
            parts,
            values: 0,
        }
    }

    /// The series' place, if it is wanted.
    pub fn register(&mut self, name: Name) -> Result<Option<usize>, Fault> {
        if self.names.len() >= limits::SERIES {
            return Err(Fault::new(format!(
                "has more than {} series; cut it to the columns and rows that you need",
                limits::SERIES
            )));
        }
        let &mut (place, is_wanted) = self.places.entry(name.key()).or_insert_with(|| {
            let is_wanted = self.query.distance(&name).is_some();
            self.names.push(name);
            self.parts.push(Vec::new());
            (self.names.len() - 1, is_wanted)
        });
        Ok(is_wanted.then_some(place))
    }

    /// Call it before keeping more values.
    pub fn reserve(&mut self, values: usize) -> Result<(), Fault> {
        self.values = self.values.saturating_add(values);
        match self.values > limits::VALUES {
            true => Err(Fault::new(format!(
                "has more than {} values to keep; pick one series, or fewer files",
                limits::VALUES
            ))),
            false => Ok(()),
        }
    }

    pub fn add(&mut self, place: usize, published: i64, mut part: Series) {
        part.notes
            .iter_mut()
            .for_each(|note| *note = format!("{}: {note}", self.file));
        self.parts[place].push((published, part));
    }

    pub fn into_all(mut self) -> Vec<(Name, Series)> {
        (0..self.names.len())
            .map(|place| (self.names[place].clone(), self.merged(place)))
            .collect()
    }

    pub fn into_one(mut self, file: String) -> Result<Series, Error> {
        if self.names.is_empty() {
            return Err(Error::NoData {
                file,
                message: self
                    .excuse
                    .unwrap_or_else(|| "it holds no series".to_owned()),
            });
        }
        let has_values = |place: usize| {
            self.parts[place]
                .iter()
                .any(|(_, part)| !part.points.is_empty())
        };
        let place = self.query.choose(&self.names, has_values, file.clone())?;
        let series = self.merged(place);
        match series.points.is_empty() {
            true => Err(Error::NoData {
                file,
                message: format!("the series `{}` holds no value", series.name),
            }),
            false => Ok(series),
        }
    }

    /// Where files overlap the newer wins: the last published, or the one that reaches furthest, or the last given.
    fn merged(&mut self, place: usize) -> Series {
        let mut parts = std::mem::take(&mut self.parts[place]);
        parts.sort_by_key(|(published, part)| {
            (*published, part.points.last().map(|point| point.end()))
        });
        let mut series = parts.pop().unwrap_or_default().1;
        parts
            .into_iter()
            .rev()
            .for_each(|(_, older)| series.fill_from(older));
        series.notes.truncate(5);
        Series {
            name: self.names[place].text(),
            ..series
        }
    }
}

//! Recognises a file by its content, and unpacks it.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use super::{charts, document, encoding, table, workbook};
use crate::error::{Error, Fault, shown};
use crate::format::collect::Collector;
use crate::format::name::Query;
use crate::{ReadOptions, Series, files, limits};

/// How deep archives may lie within archives.
const MAX_NESTING: usize = 2;

/// The one series in these files that the words pick. Other series are dropped while the files are read.
///
/// A name that is equal wins. Otherwise every word must occur in the name, and generation wins over consumption.
pub fn read(
    files: &[PathBuf],
    words: Option<&str>,
    options: &ReadOptions,
) -> Result<Series, Error> {
    let label = match files {
        [first, _, ..] => format!("{} and {} more", first.display(), files.len() - 1),
        _ => files
            .iter()
            .map(|file| file.display().to_string())
            .collect(),
    };
    collect(files, words, options)?.into_one(label)
}

/// Every series in these files that has the words in its name.
pub fn read_all(
    files: &[PathBuf],
    words: Option<&str>,
    options: &ReadOptions,
) -> Result<Vec<Series>, Error> {
    let collector = collect(files, words, options)?;
    let query = collector.query.clone();
    if let Some(message) = collector.excuse.clone().filter(|_| files.len() == 1) {
        return Err(Error::NoData {
            file: collector.file,
            message,
        });
    }
    Ok(collector
        .into_all()
        .into_iter()
        .filter(|(name, _)| query.distance(name).is_some())
        .map(|(_, series)| series)
        .collect())
}

/// Like [`read`], for one file that is in memory.
pub fn read_bytes(
    bytes: &[u8],
    words: Option<&str>,
    options: &ReadOptions,
) -> Result<Series, Error> {
    let mut collector = Collector::new(Query::new(words), options);
    stream(
        &mut Cursor::new(bytes),
        "the data",
        &mut Unpacking::new(bytes.len() as u64),
        &mut collector,
    )?;
    collector.into_one("the data".to_owned())
}

fn collect<'a>(
    files: &[PathBuf],
    words: Option<&str>,
    options: &'a ReadOptions,
) -> Result<Collector<'a>, Error> {
    let mut collector = Collector::new(Query::new(words), options);
    for path in files {
        let unreadable = |cause: io::Error| Fault::unreadable(cause).in_file(path);
        let mut file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.len() > limits::FILE_BYTES {
            return Err(Fault::new(format!(
                "is larger than {} GB; split it",
                limits::FILE_BYTES >> 30
            ))
            .in_file(path));
        }
        let (name, mut unpacking) = (path.display().to_string(), Unpacking::new(metadata.len()));
        let head = head(&mut file).map_err(unreadable)?;
        if needs_seeking(&head) && metadata.is_file() {
            seekable(file, &head, &name, &mut unpacking, &mut collector)?;
        } else {
            stream(
                &mut Cursor::new(head).chain(file),
                &name,
                &mut unpacking,
                &mut collector,
            )?;
        }
    }
    Ok(collector)
}

struct Unpacking {
    bytes_left: u64,
    depth: usize,
}

impl Unpacking {
    fn new(packed_bytes: u64) -> Self {
        let bytes_left = packed_bytes
            .saturating_mul(limits::UNPACKED_RATIO)
            .clamp(limits::UNPACKED_BYTES, limits::FILE_BYTES);
        Self {
            bytes_left,
            depth: 0,
        }
    }

    /// Reads what a decompressor gives, within what is left.
    fn within(
        &mut self,
        unpacked: impl Read,
        name: &str,
        collector: &mut Collector,
    ) -> Result<(), Error> {
        if self.depth == MAX_NESTING {
            return Err(
                Fault::new("is an archive too deep within others; unpack it").in_file(name),
            );
        }
        let (mut limited, allowed) = (unpacked.take(self.bytes_left), self.bytes_left);
        self.depth += 1;
        let result = stream(&mut limited, name, self, collector);
        self.depth -= 1;
        self.bytes_left = self.bytes_left.saturating_sub(allowed - limited.limit());
        if limited.limit() == 0 {
            Err(too_large(name))
        } else {
            result
        }
    }
}

fn too_large(name: &str) -> Error {
    Fault::new(format!(
        "unpacks to more than {} times its size; unpack it yourself if it is sound",
        limits::UNPACKED_RATIO
    ))
    .in_file(name)
}

fn head(source: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    source.take(512).read_to_end(&mut head).map(|_| head)
}

fn needs_seeking(head: &[u8]) -> bool {
    head.starts_with(b"PAR1") || head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

fn stream(
    source: &mut dyn Read,
    name: &str,
    unpacking: &mut Unpacking,
    collector: &mut Collector,
) -> Result<(), Error> {
    let unreadable = |cause: io::Error| Fault::unreadable(cause).in_file(name);
    let head = head(source).map_err(unreadable)?;
    let mut whole = Cursor::new(head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&head)).chain(source);
    if head.starts_with(&[0x1f, 0x8b]) {
        return unpacking.within(flate2::read::MultiGzDecoder::new(whole), name, collector);
    }
    if needs_seeking(&head) {
        let mut file = tempfile::tempfile().map_err(unreadable)?;
        io::copy(&mut whole, &mut file).map_err(unreadable)?;
        return seekable(file, &head, name, unpacking, collector);
    }
    let start = encoding::decode_text(&head);
    collector.file = name.to_owned();
    let mut text: Box<dyn Read> = match encoding::utf16(&head) {
        Some(utf16) => Box::new(
            encoding_rs_io::DecodeReaderBytesBuilder::new()
                .encoding(Some(utf16))
                .strip_bom(true)
                .build(whole),
        ),
        None => Box::new(whole),
    };
    let result = match start.trim_start().chars().next() {
        _ if start.contains('\0') => Err(Fault::new(
            "is not text, .xlsx, Parquet, gzip or zip; save it as CSV in UTF-8",
        )),
        Some('<') => document::read_document(BufReader::new(text), collector),
        Some('{') => charts::read_file(text, collector),
        _ => table::read_text(&mut text, collector),
    };
    result.map_err(|fault| fault.in_file(name))
}

fn seekable(
    mut file: File,
    head: &[u8],
    name: &str,
    unpacking: &mut Unpacking,
    collector: &mut Collector,
) -> Result<(), Error> {
    file.rewind()
        .map_err(|cause| Fault::unreadable(cause).in_file(name))?;
    if head.starts_with(b"PAR1") {
        collector.file = name.to_owned();
        return table::read_parquet(&file, collector).map_err(|fault| fault.in_file(name));
    }
    let unreadable = |cause: zip::result::ZipError| Fault::unreadable(cause).in_file(name);
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(unreadable)?;

    if archive
        .decompressed_size()
        .is_some_and(|bytes| bytes > u128::from(unpacking.bytes_left))
    {
        return Err(too_large(name));
    }
    if workbook::is_workbook(archive.file_names()) {
        return read_workbook(archive.into_inner(), name, collector);
    }
    if archive
        .file_names()
        .any(|entry| ["[Content_Types].xml", "mimetype"].contains(&entry))
    {
        return Err(Fault::new(
            "is an office document, but not .xlsx; save its sheet as CSV or .xlsx",
        )
        .in_file(name));
    }
    let mut entries: Vec<String> = archive
        .file_names()
        .filter(|entry| files::is_data(Path::new(entry)))
        .map(str::to_owned)
        .collect();
    entries.sort();
    if entries.is_empty() {
        return Err(
            Fault::new("holds no CSV, XML or Parquet file; check the archive").in_file(name),
        );
    }
    for entry in entries {
        unpacking.within(
            archive.by_name(&entry).map_err(unreadable)?,
            &format!("{name}/{}", shown(&entry, 200)),
            collector,
        )?;
    }
    Ok(())
}

/// Sheets without a table are skipped. Where several have one, a sheet's name labels its series.
fn read_workbook(
    source: impl Read + Seek,
    name: &str,
    collector: &mut Collector,
) -> Result<(), Error> {
    let mut sheets = workbook::sheets(source).map_err(|fault| fault.in_file(name))?;
    sheets.retain(|sheet| table::holds_table(&sheet.text));
    if sheets.is_empty() {
        return Err(Fault::new("has no sheet with times and numbers; give each row a time, such as 2024-01-31 13:00. If they are formulas, save the file in Excel once").in_file(name));
    }
    for sheet in &sheets {
        let place = format!("{name}[{}]", shown(&sheet.name, 40));
        collector.file = place.clone();
        collector.sheet = (sheets.len() > 1).then(|| sheet.name.clone());
        table::read_text(&mut sheet.text.as_bytes(), collector)
            .map_err(|fault| fault.in_file(&place))?;
    }
    collector.sheet = None;
    Ok(())
}

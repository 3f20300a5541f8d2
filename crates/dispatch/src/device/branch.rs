//! A branch: its rating and its angle limits.

use gustflow_grid::Branch;

use crate::error::{Error, require};
use crate::terms::{Declaration, Device, Form, Id, Kind, Label, Span};

pub(crate) struct Monitored<'a> {
    pub branch: &'a Branch,
    pub rating_scale: f64,
    pub holds_angles: bool,
    pub base_mva: f64,
}

impl Device for Monitored<'_> {
    fn declare(&self, place: usize, into: &mut Declaration) -> Result<(), Error> {
        require(!self.branch.rating_mw.is_nan(), "a rating is not a number")?;
        let mut flow_mw = Span::within(self.branch.rating_mw * self.rating_scale);
        if self.holds_angles {
            let (low, high) = self
                .branch
                .flows_within_angles_mw(self.base_mva)
                .into_inner();
            flow_mw = flow_mw.and(Span::new(low, high));
        }
        for step in 0..into.steps {
            into.limit(Kind::Line, place, step, Form::Flow(place), flow_mw);
        }
        Ok(())
    }
}

pub(crate) fn branch_label(branch: &Branch) -> Label {
    let text = format!("line {} (bus {} to {})", branch.row, branch.from, branch.to);
    Label::new(Kind::Line.name(), Id::Number(branch.row), text)
}

pub(crate) fn outage_label(line: &Branch, lost: &Branch) -> Label {
    let text = format!(
        "{} without {}",
        branch_label(line).text,
        branch_label(lost).text
    );
    Label::new(
        Kind::OutageFlow.name(),
        Id::Name(format!("{}/{}", line.row, lost.row)),
        text,
    )
}

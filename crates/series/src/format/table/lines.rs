//! A stream of text as blocks of whole lines, whatever ends them.

use std::io::Read;

use crate::error::Fault;
use crate::limits;

const BLOCK_BYTES: u64 = 512 << 10;

pub(super) struct Lines<'a> {
    source: &'a mut dyn Read,
    /// Lines that end in `\n`, then the start of the next block.
    buffer: Vec<u8>,
    end: usize,
    first_line: usize,
    lower: Vec<u8>,
}

impl<'a> Lines<'a> {
    pub fn new(source: &'a mut dyn Read) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            end: 0,
            first_line: 1,
            lower: Vec::new(),
        }
    }

    /// False at the end of the stream.
    pub fn next_block(&mut self) -> Result<bool, Fault> {
        self.first_line += memchr::memchr_iter(b'\n', &self.buffer[..self.end]).count();
        self.buffer.drain(..self.end);
        loop {
            let read = (&mut self.source)
                .take(BLOCK_BYTES)
                .read_to_end(&mut self.buffer)
                .map_err(Fault::unreadable)?;
            if (read as u64) < BLOCK_BYTES {
                self.end = self.buffer.len();
                break;
            }
            // A `\r` near the end may belong to a `\n` that has not come yet.
            let last_return = || memchr::memrchr(b'\r', &self.buffer[..self.buffer.len() - 2]);
            if let Some(at) = memchr::memrchr(b'\n', &self.buffer).or_else(last_return) {
                self.end = at + 1;
                break;
            }
            if self.buffer.len() > limits::LINE_BYTES {
                return Err(too_long(self.first_line));
            }
        }
        let block = &mut self.buffer[..self.end];
        let mut from = 0;
        while let Some(at) = memchr::memchr(b'\r', &block[from..]).map(|at| from + at) {
            if !matches!(block[at + 1..], [b'\n', ..] | [b'\r', b'\n', ..]) {
                block[at] = b'\n';
            }
            from = at + 1;
        }
        Ok(self.end > 0)
    }

    /// The block's lines with their numbers, without empty ones.
    pub fn all(&self) -> impl Iterator<Item = (usize, &[u8])> {
        (self.first_line..)
            .zip(self.buffer[..self.end].split(|&byte| byte == b'\n'))
            .filter(|(_, line)| !line.is_empty())
    }

    /// Only those that hold this ASCII word in any letter case.
    pub fn holding(&mut self, word: &str) -> Vec<(usize, &[u8])> {
        let block = &self.buffer[..self.end];
        self.lower.clear();
        self.lower.extend(block.iter().map(|byte| byte | 0x20));
        let finder = memchr::memmem::Finder::new(word);
        let (mut found, mut from, mut line) = (Vec::new(), 0, self.first_line);
        while let Some(at) = finder.find(&self.lower[from..]).map(|at| from + at) {
            let start = memchr::memrchr(b'\n', &block[..at]).map_or(0, |end| end + 1);
            let end = memchr::memchr(b'\n', &block[at..]).map_or(block.len(), |end| at + end);
            line += memchr::memchr_iter(b'\n', &block[from..start]).count();
            found.push((line, &block[start..end]));
            from = end;
        }
        found
    }
}

pub(super) fn too_long(line: usize) -> Fault {
    Fault::at(
        line,
        format!(
            "this row is longer than {} MB; check that the file is a table, and its quotes are closed",
            limits::LINE_BYTES >> 20
        ),
    )
}

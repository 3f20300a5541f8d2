//! Bytes → text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// UTF-16, by its byte-order mark or by the zeros of its ASCII characters.
pub(crate) fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head.as_chunks::<2>().0;
    let zeros = |at: usize| {
        pairs
            .iter()
            .take(100)
            .filter(|pair| pair[at] == 0 && pair[1 - at] != 0)
            .count()
    };
    let half = pairs.len().min(100) / 2;
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if zeros(1) > half => Some(UTF_16LE),
        _ if zeros(0) > half => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 if it is valid, and else Windows-1252.
pub(crate) fn narrow(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0,
        Cow::Borrowed,
    )
}

/// A whole file in UTF-8, UTF-16 or Windows-1252, without a byte-order mark and with `\n` for every line end.
pub fn decode_text(bytes: &[u8]) -> String {
    let text = utf16(bytes).map_or_else(
        || narrow(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
        |e| e.decode(bytes).0,
    );
    text.trim_end_matches('\u{1a}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

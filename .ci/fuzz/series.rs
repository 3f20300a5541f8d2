#![no_main]

use gustflow_series::{ReadOptions, read_bytes};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Parquet is parsed by polars alone.
    if !bytes.starts_with(b"PAR1")
        && let Ok(series) = read_bytes(bytes, Some("wind"), &ReadOptions::default())
    {
        assert!(
            series
                .points()
                .iter()
                .all(|point| point.mw.is_finite() && point.seconds > 0)
        );
        assert!(
            series
                .points()
                .windows(2)
                .all(|pair| pair[0].end() <= pair[1].start)
        );
    }
});

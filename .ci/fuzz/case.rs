#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(case) = gustflow_grid::Case::parse(&String::from_utf8_lossy(bytes)) {
        assert!(case.buses.iter().all(|bus| bus.demand_mw.is_finite()));
        let _ = gustflow_grid::Network::new(&case);
    }
});

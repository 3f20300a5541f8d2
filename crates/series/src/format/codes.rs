//! ENTSO-E's codes.

/// Bidding zones and control areas.
pub(crate) const AREAS: [(&str, &str); 31] = [
    ("AT", "10YAT-APG------L"),
    ("BE", "10YBE----------2"),
    ("CH", "10YCH-SWISSGRIDZ"),
    ("CZ", "10YCZ-CEPS-----N"),
    ("DE", "10Y1001A1001A83F"),
    ("DE-LU", "10Y1001A1001A82H"),
    ("DK", "10Y1001A1001A65H"),
    ("DK1", "10YDK-1--------W"),
    ("DK2", "10YDK-2--------M"),
    ("EE", "10Y1001A1001A39I"),
    ("ES", "10YES-REE------0"),
    ("FI", "10YFI-1--------U"),
    ("FR", "10YFR-RTE------C"),
    ("GB", "10YGB----------A"),
    ("GR", "10YGR-HTSO-----Y"),
    ("HU", "10YHU-MAVIR----U"),
    ("IT", "10YIT-GRTN-----B"),
    ("LT", "10YLT-1001A0008Q"),
    ("LV", "10YLV-1001A00074"),
    ("NL", "10YNL----------L"),
    ("NO1", "10YNO-1--------2"),
    ("NO2", "10YNO-2--------T"),
    ("NO3", "10YNO-3--------J"),
    ("NO4", "10YNO-4--------9"),
    ("PL", "10YPL-AREA-----S"),
    ("PT", "10YPT-REN------W"),
    ("RO", "10YRO-TEL------P"),
    ("SE1", "10Y1001A1001A44P"),
    ("SE2", "10Y1001A1001A45N"),
    ("SE3", "10Y1001A1001A46L"),
    ("SE4", "10Y1001A1001A47J"),
];

/// Control areas that are no bidding zone. A series is named by their code.
pub(crate) const CONTROL_AREAS: [(&str, &str); 7] = [
    ("DE-TENNET", "10YDE-EON------1"),
    ("DE-50HERTZ", "10YDE-VE-------2"),
    ("DE-AMPRION", "10YDE-RWENET---I"),
    ("DE-TRANSNET", "10YDE-ENBW-----N"),
    ("DK-CA", "10Y1001A1001A796"),
    ("NO", "10YNO-0--------C"),
    ("SE", "10YSE-1--------K"),
];

/// B01 to B20.
const PRODUCTION_TYPES: [&str; 20] = [
    "Biomass",
    "Fossil Brown coal/Lignite",
    "Fossil Coal-derived gas",
    "Fossil Gas",
    "Fossil Hard coal",
    "Fossil Oil",
    "Fossil Oil shale",
    "Fossil Peat",
    "Geothermal",
    "Hydro Pumped Storage",
    "Hydro Run-of-river and poundage",
    "Hydro Water Reservoir",
    "Marine",
    "Nuclear",
    "Other renewable",
    "Solar",
    "Waste",
    "Wind Offshore",
    "Wind Onshore",
    "Other",
];

/// The short name, or else the code itself.
pub(crate) fn area_name(code: &str) -> &str {
    AREAS
        .iter()
        .find(|area| area.1 == code)
        .map_or(code, |area| area.0)
}

/// The name, or else the code itself.
pub(crate) fn production_type_name(code: &str) -> &str {
    let number = code
        .strip_prefix('B')
        .and_then(|digits| digits.parse::<usize>().ok());
    match number {
        Some(25) => "Energy storage",
        _ => number
            .and_then(|n| PRODUCTION_TYPES.get(n.checked_sub(1)?).copied())
            .unwrap_or(code),
    }
}

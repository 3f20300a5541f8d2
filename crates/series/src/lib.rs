//! Power time series from files and the ENTSO-E API.

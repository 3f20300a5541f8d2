//! Wind forecasts and chance-constrained dispatch, from one command.

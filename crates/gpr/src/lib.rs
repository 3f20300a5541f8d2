//! Gaussian process regression for power forecasts.

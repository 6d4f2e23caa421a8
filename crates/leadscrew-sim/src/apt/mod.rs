//! Thorlabs APT units.

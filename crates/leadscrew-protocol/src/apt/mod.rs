//! Thorlabs APT.

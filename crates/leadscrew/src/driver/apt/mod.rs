//! Thorlabs APT controllers.

//! The Compumotor 1810 and 1811.

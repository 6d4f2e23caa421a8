//! Luigs & Neumann SM1.

//! The Luigs & Neumann SM1.

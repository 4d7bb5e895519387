//! A discrete-event simulator that compares peer-to-peer protocols by time and energy.

//! Peerwatt's built-in protocols (internal: depend on peerwatt).

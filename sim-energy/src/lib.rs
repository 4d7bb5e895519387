//! Peerwatt's energy models (internal: depend on peerwatt).

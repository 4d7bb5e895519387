//! Peerwatt's simulation kernel (internal: depend on peerwatt).

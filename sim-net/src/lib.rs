//! Peerwatt's network backends and churn (internal: depend on peerwatt).

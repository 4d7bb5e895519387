mod properties;
mod scene;
mod settings;
mod trees;
mod wire;

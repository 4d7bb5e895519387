mod model;
mod networks;
mod table;

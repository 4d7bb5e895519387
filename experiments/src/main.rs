//! The `peerwatt` command, with the built-in protocols.

fn main() -> std::process::ExitCode {
    peerwatt::main(peerwatt::Registry::new())
}

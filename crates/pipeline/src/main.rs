//! The `gustflow` command.

fn main() -> std::process::ExitCode {
    gustflow::main()
}

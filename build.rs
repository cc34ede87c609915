//! Links the release binary for a quick start on Linux, where loading it is much of an import's time.
//!
//! The code that an import runs is laid side by side, so that few pages are mapped, and the program has a fixed address,
//! so that none is relocated. Neither changes what it does.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Written by `scripts/link-order`. A name that is out of date costs only time.
const ORDER: &str = "src/launch/order.txt";

fn linker_script(order: &str) -> String {
    // A name's hash changes with the compiler and the features, so namesakes with any hash come next.
    let namesakes = order.lines().filter_map(|name| Some(format!("{}17h*", name.rsplit_once("17h")?.0)));
    let names = order.lines().map(String::from).chain(namesakes);
    let sections: String = names.map(|name| format!("    *(.text.{name} .text.unlikely.{name})\n")).collect();
    format!(
        "SECTIONS {{\n  .text.brief : {{\n    *crt1.o(.text) *crtbegin*.o(.text)\n{sections}  }}\n}}\nINSERT BEFORE .text;\n"
    )
}

/// Whether an empty program links this way, and runs. Not every linker takes such a script.
fn works(arguments: &[String], flags: &str, folder: &Path) -> Result<bool, Box<dyn Error>> {
    let (source, probe) = (folder.join("probe.rs"), folder.join("probe"));
    fs::write(&source, "fn main() {}")?;
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc.arg(&source).arg("-o").arg(&probe).args(flags.split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    Ok(succeeds(&mut rustc) && succeeds(&mut Command::new(probe)))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={ORDER}");
    let (target, flags) = (env::var("TARGET")?, env::var("CARGO_ENCODED_RUSTFLAGS")?);
    let is_native_release = env::var("PROFILE")? == "release" && env::var("HOST")? == target;
    if !is_native_release || !target.ends_with("-linux-gnu") || flags.contains("relocation-model") {
        return Ok(());
    }
    let folder = PathBuf::from(env::var("OUT_DIR")?);
    let script = folder.join("order.ld");
    fs::write(&script, linker_script(&fs::read_to_string(ORDER)?))?;
    let arguments = ["-no-pie".into(), format!("-T{}", script.display())];
    if works(&arguments, &flags, &folder)? {
        arguments.iter().for_each(|argument| println!("cargo::rustc-link-arg-bins={argument}"));
    } else {
        println!("cargo::warning=this linker cannot order the program, which will start a little more slowly");
    }
    Ok(())
}

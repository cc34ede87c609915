//! Everything in `README.md`, `docs/` and `sessions/` really runs.

use std::fs;
use std::path::PathBuf;

use crate::support::*;

fn files_in(folder: &str) -> Vec<PathBuf> {
    fs::read_dir(format!("{ROOT}/{folder}")).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let docs = files_in("docs").into_iter().filter(|path| path.extension().unwrap() == "md");
    docs.chain([format!("{ROOT}/README.md").into()])
}

/// A command that needs a port has only its arguments checked, and one that is not ours only its files.
fn run_shell_line(sandbox: &Sandbox, line: &str) {
    let line = line.split(" #").next().unwrap().replace(" sessions/", &format!(" {ROOT}/sessions/"));
    match line.strip_prefix("octave ") {
        Some(live) if live.starts_with("play") || live.starts_with("repl") && !live.contains("--offline") => {
            sandbox.run(&format!("{live} --help"), "").ok();
        }
        Some(offline) => _ = sandbox.run(offline, "").ok(),
        None if line.starts_with("scripts/") => {
            assert!(fs::exists(format!("{ROOT}/{}", line.split(' ').next().unwrap())).unwrap())
        }
        None => {}
    }
}

/// Offline there is no synth, which may be all that is said. The samples that the pages name are made up.
fn run_script(sandbox: &Sandbox, code: &str) {
    for name in ["amen", "felt", "clap/a", "clap/b"] {
        sound::write_wave(sandbox, &format!("samples/{name}.wav"), &[0.0, 0.5]);
    }
    let said = sandbox.offline(code).ok().err;
    assert!(said.is_empty() || said.lines().count() <= 3 && said.contains("only the built-in synth"), "{code}{said}");
}

#[test]
fn every_code_block_runs() {
    let mut blocks = 0;
    for page in pages() {
        for block in fs::read_to_string(&page).unwrap().split("```").skip(1).step_by(2) {
            let (sandbox, (language, code)) = (Sandbox::new(), block.split_once('\n').unwrap());
            match language.trim() {
                "octave" => run_script(&sandbox, code),
                "tiny" => assert_eq!(sandbox.write("p.tiny", code).run("tiny p.tiny", "3").ok().out, "15\n"),
                "sh" => code.lines().for_each(|line| run_shell_line(&sandbox, line)),
                other => assert!(["text", "lua", "toml", "elisp", "json"].contains(&other), "in {}", page.display()),
            }
            blocks += 1;
        }
    }
    assert!(blocks > 15);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(link.starts_with("https:") || page.with_file_name(link).exists(), "{link} in {}", page.display());
        }
    }
}

#[test]
fn every_example_plays_without_a_warning() {
    for path in files_in("sessions") {
        let text = fs::read_to_string(&path).unwrap();
        let piece = if path.extension().unwrap() == "oct" {
            built(&text)
        } else {
            let mut session = octave::Session::new();
            assert_eq!(session.run(&text).complaints(), "", "{}", path.display());
            session.take().unwrap()
        };
        assert_eq!(piece.warnings(), "", "{}", path.display());
        assert!(notes(&piece).split(' ').count() > 20, "{}", path.display());
    }
}

#[test]
fn the_picture_in_the_readme_is_what_show_draws() {
    let drawn = Sandbox::new().run(&format!("show {ROOT}/sessions/canon.oct -o -"), "").ok().out;
    assert!(
        drawn == fs::read_to_string(format!("{ROOT}/docs/canon.svg")).unwrap(),
        "run `octave show sessions/canon.oct -o docs/canon.svg`"
    );
}

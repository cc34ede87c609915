//! Piano rolls.

use crate::support::*;

const PIECE: &str =
    "lead = |:: 1.. 3.. @[volume=20 linear] #'4. 5!100 @[volume=90] |\nbeat = |:: KICK. * 4 |\nmain = lead & beat";

#[test]
fn the_terminal_roll_has_names_bars_and_parts() {
    insta::assert_snapshot!(Sandbox::new().run("show -", PIECE).ok().out);
}

#[test]
fn the_roll_fits_any_width() {
    for width in [12, 20, 33, 80, 200] {
        let mut show = Sandbox::new().octave(&format!("show {ROOT}/sessions/canon.oct"));
        show.current_dir(ROOT).env("COLUMNS", width.to_string());
        let roll = finish(show, "").ok().out;
        let widest = roll.lines().map(|line| line.chars().count()).max().unwrap();
        assert!((width / 2..=width).contains(&widest), "{width}:\n{roll}");
    }
}

#[test]
fn the_picture_is_well_formed_with_its_names_escaped_and_its_ramps_drawn() {
    let sandbox = Sandbox::new();
    sandbox.write("<a&b>.oct", PIECE).run("show <a&b>.oct -o out.svg", "").ok();
    let script = "import xml.etree.ElementTree as x; print(*(t.text for t in x.parse('out.svg').iter() if t.tag.endswith('text')))";
    let mut parse = sandbox.program("python3");
    parse.args(["-c", script]);
    let words = finish(parse, "").ok().out;
    ["<a&b>", "lead", "beat", "kick", "C5", "volume"].iter().for_each(|word| assert_has(&words, word));
    let picture = sandbox.text("out.svg");
    assert_eq!((picture.matches("opacity").count(), picture.matches("<path").count()), (8, 1));
}

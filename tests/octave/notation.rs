//! Slips in and around a pattern's quotes.

use crate::support::*;

#[test]
fn each_slip_is_shown_at_its_place_with_its_cure() {
    let cases = [
        (r#""bd hj""#, 5, "did you mean `hh`?"),
        (r#""kick""#, 2, "did you mean `KICK`?"),
        (r#""1 #4""#, 4, "did you mean `#'4`?"),
        (r#""cs4""#, 2, "did you mean `c#4`?"),
        (r#""1 root""#, 4, "`$root`"),
        (r#""C Am""#, 4, "chords(\"Am\")"),
        (r#"chords("C Gmin7")"#, 11, "did you mean `Gm7`?"),
        (r#""1 2]""#, 5, "closes nothing"),
        (r#""[1 <2 3]""#, 9, "expected `>`"),
        (r#""1 [2""#, 4, "to close this bracket"),
        (r#""1*bd""#, 4, "expected a number, found a Pitch"),
        (r#""bd 0.5""#, 5, "found a Ratio"),
        (r#""1 $(true)""#, 4, "found a Bool"),
        (r#""1 $(root +)""#, 12, "expected a value"),
        (r#""bd(9,8)""#, 5, "from -8 to 8"),
        (r#""1?2""#, 4, "from 0 to 1"),
        (r#""1.. 3..""#, 9, "need no lengths"),
        (r#""1 99""#, 4, "found key 228"),
        (r#""1*5000""#, 2, "shorter than one tick"),
        (r#""1" |> gate="<50 500>""#, 18, "from 1 to 400"),
        (r#""1" |> channel="1 2""#, 16, "a plain value"),
        (r#""1" |> rev & "2""#, 12, "parentheses"),
        (r#""1" |> every(2, 3)"#, 17, "expected a step"),
        (r#""1" |> fast"#, 8, "the pipe gives it the first"),
        (r#"|:: 1.. |> rev"#, 9, "close it first"),
        (r#""bd :3""#, 5, "no space around the colon"),
        (r#""bd".fast(2)"#, 5, "`|> fast`"),
        (r#"root.lastOf(4, rev)"#, 5, "`|> fill(4, rev)`"),
        (r#""1" |> rev.gain(2)"#, 11, "|> gain(80)"),
        (r#"s("bd")"#, 1, "drums need no wrapper"),
        (r#""1" |> lastOf(4, rev)"#, 8, "fill(4, rev)"),
        (r#""1" |> lpf=400"#, 8, "cutoff="),
        (r#""1" |> crush(4)"#, 8, "`|> crush=6`, in bits"),
        (r#""1" |> vowel(4)"#, 8, "nothing like it"),
        (r#""bd" |> bank("RolandTR909")"#, 9, "`|> TR808`"),
        (r#""bd" |> bank="RolandTR909""#, 15, "`|> TR808`"),
        (r#""1" |> adsr(1, 2)"#, 8, "`|> attack=10"),
        (r#""1".lpf(800)"#, 4, "`|> lowpass=800`"),
        (r#""1" |> hpf=800"#, 8, "`|> highpass=2000`"),
        (r#""1" |> lpenv(4)"#, 8, "`|> sweep=24"),
        (r#""bd" |> speed(2)"#, 9, "`|> speed=1.5`"),
        (r#""bd" |> loopAt(2)"#, 9, "`|> slow(2) |> fit`"),
        (r#""1" |> sound("saw")"#, 8, "`|> sound=\"saw\"`"),
        (r#""saw""#, 2, "a waveform is a setting"),
        (r#""1" |> sound="sawtooth""#, 15, "did you mean `saw`"),
        (r#""1" |> sound="<saw sqare>""#, 20, "did you mean `square`"),
        (r#""1" |> sound="piano""#, 15, "`|> PIANO`"),
        (r#"sound("bd")"#, 8, "is a drum"),
        (r#""1" |> attack=0.1"#, 15, "a whole number, in ms"),
        (r#""1" |> every(2, x => x.rev())"#, 17, "no `=>`"),
        (r#""1" |> every(2, (x) => x)"#, 17, "no `=>`"),
        (r#""bd" |> euclid(3, 8)"#, 1, "bd(3,8)"),
        ("1 3 5", 3, r#"`"1 3 5"`"#),
        ("live a = bd [sd sd]", 13, r#"`"bd [sd sd]"`"#),
    ];
    let mut wrong = Vec::new();
    for (entry, column, wanted) in cases {
        let reply = octave::Session::new().run(format!("root = 1\n{entry}\n7"));
        if !reply.complaints().contains(wanted)
            || !reply.complaints().contains(&format!("script:2:{column}]"))
            || !reply.answers().ends_with("7 : Int\n")
        {
            wrong.push(format!("{entry} should have {wanted} at {column}:\n{}", reply.complaints()));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn open_quotes_go_on_over_lines_but_not_over_a_command_or_a_declaration() {
    assert_eq!(notes(&take("\"<1 // one\n  2>\n\n 3\"")), "0-2:60 2-4:64");
    let reply = octave::Session::new().run("a = \"1 2\nb = \"3\"\nc = \"$(\"4\n:bpm 90");
    assert_eq!(
        (reply.answers(), reply.complaints().matches("close these quotes").count()),
        ("b : Pattern[Int] = \"3\"\n90 bpm from bar 1\n", 2)
    );
    assert_eq!(notes(&take("“1 $(\"2\" |> up(1))”")), "0-2:60 2-4:64");
}

#[test]
fn too_much_is_refused_by_the_name_of_its_limit() {
    let deep = format!("\"{}1{}\"", "[".repeat(300), "]".repeat(300));
    let cases = [
        (r#""1*9999*9999""#, "100,000 notes in one bar"),
        (r#""1!999999""#, "100,000 notes in one bar"),
        (r#""1" |> ply(1000) |> ply(1000)"#, "100,000 notes in one bar"),
        (r#""1" * 20000000"#, "10 million notes"),
        (&format!("\"~ 1\"{} |> degrade(100)", " |> sometimes(rev)".repeat(40)), "2 million steps"),
        (&format!("\"1\"{}", " |> jux(rev)".repeat(40)), "256 parts"),
        (&format!("\"1\"{}", " |> rev".repeat(300)), "200 levels"),
        (&deep, "200 levels"),
    ];
    cases.iter().for_each(|(main, limit)| assert_has(&refused(format!("main = {main}")), limit));
}

# Runs in the guest of scripts/tools/alsa-vm, under busybox sh. The guest is slow, so only content and order count.
passed=0 failed=0

expect() {
    if [ "$2" = "$3" ]; then passed=$((passed + 1)); else
        failed=$((failed + 1))
        echo "FAILED: $1: expected '$3', found '$2'"
    fi
}

# await TEXT COMMAND...: until the command prints the text, or half a minute has passed.
await() {
    text=$1
    shift
    for _ in $(seq 150); do
        "$@" 2>/dev/null | grep -q "$text" && return
        sleep 0.2
    done
    expect "waiting for $*" "$("$@" | tail -n 5)" "$text"
}

# await_listener NUMBER: until an aseqdump is that client. aconnect is a client too, and could take the number first.
await_listener() {
  await "$1 : \"aseqdump" cat /proc/asound/seq/clients
  await "client $1" aconnect -o
}
# aseqdump writes its buffer only as it ends, unless it has a terminal.
finish() {
    kill "$@"
    wait "$@" 2>/dev/null
}

keys() { awk -v kind="Note $2" '$0 ~ kind { sub(",", "", $6); printf "%s%s", gap, $6; gap = " " }' "$1"; }

# start_repl ARGUMENTS...: entries are written to descriptor 4, and everything that it says is in said.txt.
start_repl() {
    rm -f entries && mkfifo entries
    octave repl "$@" <entries >said.txt 2>&1 &
    repl=$!
    exec 4>entries
}

end_repl() {
    exec 4>&-
    wait $repl
}

echo "A script to a port that is named by a part of its name"
aseqdump >one.txt &
first=$!
await_listener 128
expect "octave ports" "$(octave ports | grep -c 'aseqdump 128:0')" 1
printf '|:instrument=40: 1.. 3.. |\n|:: [5 8].. |\n' | octave repl --port ASEQ >/dev/null
expect "the exit status" $? 0
expect "a missing port" "$(octave repl --port volca 2>&1 | grep -c 'Midi Through\|aseqdump')" 2
finish $first
expect "note-ons" "$(keys one.txt on)" "60 64 67 72"
expect "note-offs" "$(keys one.txt off)" "60 64 67 72"
expect "the program" "$(grep -c 'program 40' one.txt)" 1

echo "Our own port, opened by default, with nothing else connected unasked"
start_repl
await Octave aconnect -i
aseqdump -p Octave >virtual.txt 4>&- &
listener=$!
aseqdump -p 14:0 >through.txt 4>&- &
bystander=$!
await 'Connecting To: 1' sh -c 'aconnect -l | grep -A2 Octave'
printf '|:: 2.. |\n:ports\n:in Octave\n' >&4
end_repl
finish $listener $bystander
expect "the virtual port" "$(keys virtual.txt on)/$(keys through.txt on)" "62/"
expect "our own output is no input" "$(grep -c 'no MIDI port matches `Octave`' said.txt)" 1
expect "library messages" "$(grep -c 'ALSA lib' said.txt)" 0
expect "a loopback port both ways" "$(octave repl --port through --in through 2>&1 | grep -c 'its own output')" 1

echo "Two destinations"
aseqdump >left.txt &
left=$!
await_listener 128
aseqdump >right.txt &
right=$!
await_listener 129
expect "an ambiguous name" "$(octave repl --port aseq 2>&1 | grep -c 'several ports')" 1
echo '|:port=1: 1.. 2.. | & |:port=2: 5. | & |:: [].. 8.. |' | octave repl --port 2 --port 3 >/dev/null
finish $left $right
expect "each port's parts" "$(keys left.txt on)/$(keys right.txt on)" "60 62 72/67 72"

echo "A port that vanishes, and returns under a new number"
aseqdump >before.txt &
synth=$!
await_listener 128
start_repl --port aseqdump
echo 'live a = |:instrument=33, cc74=9: 1.. |' >&4
await 'loops from' cat said.txt
sleep 1
finish $synth
await vanished cat said.txt
# Another client takes the old number.
sleep 300 4>&- | octave repl --port virtual 4>&- &
squatter=$!
await '128 : "Octave' cat /proc/asound/seq/clients
aseqdump >after.txt 4>&- &
synth=$!
await reconnected cat said.txt
sleep 2
end_repl
finish $synth
kill $squatter
expect "the settings come first" "$(grep -o 'controller 74, value 9\|program 33\|Note on' after.txt | head -n 3 | xargs)" \
    "controller 74, value 9 program 33 Note on"
expect "the last note is released" "$(grep -o 'Note o[nf]*' after.txt | tail -n 1)" "Note off"

echo "Notes from aplaymidi into :record"
start_repl --port none --in virtual
await 'Octave In' aconnect -o
printf ':set grid 4\n:record main 4\n' >&4
await recording cat said.txt
aplaymidi -d 0 -p 'Octave In' played.mid 4>&-
await 'main = ' cat said.txt
end_repl
sed -n '/^main = /,$p' said.txt >recorded.oct
# aplaymidi starts a little after the bar line, so times are counted from the first note.
notes() { octave events "$1" | awk '/NO/ { if (!seen++) first = $1; print $1 - first, $3 }' | xargs; }
expect "the recorded notes" "$(notes recorded.oct)" "$(notes played.oct)"
cat recorded.oct

echo "SysEx, short and long, and the parameters after it"
aseqdump >sysex.txt &
synth=$!
await aseqdump aconnect -o
echo '|:bend_range=12: @[send="F0 7E 7F 09 01 F7"] 1.. @[send=[240 $[5] * 3000 247] pressure=9] 3.. |' |
  octave repl --port aseqdump >/dev/null
sleep 1
finish $synth
expect "the order" "$(grep -o 'F0 7E 7F 09 01 F7\|controller 6, value 12\|Note on\|aftertouch' sysex.txt | xargs)" \
  "F0 7E 7F 09 01 F7 controller 6, value 12 Note on aftertouch Note on"
expect "the long one's bytes" "$(grep exclusive sysex.txt | grep -o ' 05' | wc -l)/$(grep -c '05 F7' sysex.txt)" 3000/1

echo "An input that vanishes and returns"
sleep 300 | octave repl --port virtual &
keyboard=$!
await Octave aconnect -i
start_repl --port none --in Octave
await 'Connecting To' aconnect -l
kill $keyboard
await 'input .* vanished' cat said.txt
echo 'live a = |:: @[cc9=70 + cycle % 2] 1.. | ' >knob.session
(cat knob.session && sleep 300) 4>&- | octave repl --port virtual >/dev/null 4>&- &
keyboard=$!
await 'input .* reconnected' cat said.txt
sleep 2
echo 'div(cc(9), 2)' >&4
await '35 : Int' cat said.txt
end_repl
kill $keyboard

echo "$passed passed, $failed failed"
[ $failed = 0 ]

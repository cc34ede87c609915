//! The live view: the top of the terminal, kept from scrolling, and drawn by a thread of its own. The prompt goes on
//! below it and knows nothing of it, since each frame is one write that puts the cursor back.

mod lane;
mod picture;
mod roll;
mod words;

use std::fmt::Write as _;
use std::io::{self, Write};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use picture::{Picture, Size};

use crate::base::diagnostic::Result;
use crate::host::system;
use crate::rig::ViewState;

/// The least time between two frames.
const FRAME: Duration = Duration::from_millis(25);

enum ViewRequest {
    Repaint,
    Close,
}

/// Dropping it gives the whole terminal back.
pub struct View {
    calls: Sender<ViewRequest>,
    thread: Option<JoinHandle<()>>,
}

struct Painter {
    view_state: ViewState,
    picture: Picture,
    size: Size,
    /// The rows as they are on the screen.
    drawn: Vec<String>,
    /// Writes the lines below the view again, and is told how many there is room for.
    reprint: Box<dyn Fn(usize) + Send>,
}

fn window() -> Size {
    let size = terminal_size::terminal_size().map(|(width, height)| (width.0, height.0));
    let (columns, rows) = size.unwrap_or((80, 24));
    Size { columns: usize::from(columns).min(1000), rows: rows.into() }
}

/// The view's share of a window. It does not depend on the music, so the prompt never jumps.
fn height(window: Size) -> usize {
    match window.rows {
        ..3 => 0,
        3..8 => 1,
        rows => (rows / 2).min(26),
    }
}

fn write(codes: &str) {
    let mut output = io::stdout().lock();
    output.write_all(codes.as_bytes()).and_then(|()| output.flush()).ok();
}

impl View {
    pub fn open(view_state: ViewState, colour: bool, reprint: impl Fn(usize) + Send + 'static) -> Result<View> {
        let ((calls, called), size) = (crossbeam_channel::unbounded(), window());
        let repaint = calls.clone();
        system::note_split_terminal(Some(Box::new(move || _ = repaint.send(ViewRequest::Repaint))));
        let mut view = View { calls, thread: None };
        if let (rows @ 1.., true) = (height(size), system::may_draw()) {
            // Room is made under the cursor, and all that is on the screen then moves down into it.
            let room = "\n".repeat(rows);
            let below = rows + 1;
            write(&format!("{room}\x1b[{rows}A\x1b7\x1b[H\x1b[{rows}L\x1b[{below};{}r\x1b8\x1b[{rows}B", size.rows));
        }
        let painter =
            Painter { view_state, picture: Picture::new(colour), size, drawn: Vec::new(), reprint: Box::new(reprint) };
        view.thread = Some(system::spawn("view", move || painter.run(&called))?);
        Ok(view)
    }

    /// Clears the terminal, and draws it all again.
    pub fn repaint(&self) {
        self.calls.send(ViewRequest::Repaint).ok();
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.calls.send(ViewRequest::Close).ok();
        self.thread.take().map(JoinHandle::join);
        if system::may_draw() {
            write(system::WHOLE_TERMINAL);
        }
        system::note_split_terminal(None);
    }
}

impl Painter {
    fn run(mut self, calls: &Receiver<ViewRequest>) {
        let mut must_repaint = false;
        loop {
            system::fault_point();
            let wall = Instant::now();
            let lights = self.view_state.catch_up(wall);
            self.picture.take_in(&self.view_state, &lights);
            if system::may_draw() {
                self.draw(wall, std::mem::take(&mut must_repaint));
            }
            let pause = calls.recv_deadline(wall + FRAME).ok();
            match pause.map_or_else(
                || self.view_state.wait(roll::next_step(self.view_state.motion, wall), calls),
                |call| Ok(Some(call)),
            ) {
                Ok(None) => {}
                Ok(Some(ViewRequest::Repaint)) => must_repaint = true,
                Ok(Some(ViewRequest::Close)) | Err(_) => return self.erase(),
            }
        }
    }

    fn draw(&mut self, wall: Instant, must_repaint: bool) {
        let size = window();
        let rows = height(size);
        if std::mem::replace(&mut self.size, size) != size || must_repaint {
            write(&format!("\x1b[r\x1b[H\x1b[J\x1b[{0};{1}r\x1b[{0};1H", rows + 1, size.rows));
            self.drawn.clear();
            (self.reprint)(size.rows - rows);
        }
        let picture = self.picture.rows(&self.view_state, wall, Size { rows, ..size });
        self.put(picture);
    }

    fn erase(&mut self) {
        if system::may_draw() {
            self.put(vec![String::new(); self.drawn.len()]);
        }
    }

    /// Writes the rows that have changed.
    fn put(&mut self, rows: Vec<String>) {
        let mut frame = String::new();
        for (index, row) in rows.iter().enumerate().filter(|&(index, row)| self.drawn.get(index) != Some(row)) {
            write!(frame, "\x1b[{};1H\x1b[2K{row}", index + 1).ok();
        }
        if !frame.is_empty() {
            // With no wrapping, a character that is wider than we think cannot push a row into the next.
            write(&format!("\x1b7\x1b[0m\x1b[?7l{frame}\x1b[?7h\x1b8"));
        }
        self.drawn = rows;
    }
}

//! The language server's answers, for the page's one document.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use serde::Deserialize;
use serde_json::{Value, json};

use super::bridge::{emit, wall_time};
use super::dropped::DroppedFiles;
use crate::base::breath::on_breath;

use crate::front::document::abilities::Abilities;
use crate::front::document::analysis::Analysis;
use crate::front::document::answers::{self, Question};
use crate::front::document::page::Page;

/// In seconds. The next key's errors wait for the values, so those are given up after so long.
const PATIENCE: f64 = 0.7;

thread_local! {
    static IN_HAND: RefCell<Option<Rc<Analysis>>> = RefCell::default();
    static DEADLINE: Cell<f64> = const { Cell::new(0.0) };
}

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "camelCase")]
pub enum AnalystCall {
    /// It is checked and coloured.
    Revise { name: String, text: String, version: i64 },
    /// What only evaluation finds is added.
    Evaluate,
    /// A method of the protocol, with its parameters.
    Ask { id: u32, method: String, parameters: Value },
    /// Its bytes come with it.
    Drop { name: String },
}

#[derive(Default)]
pub struct Analyst {
    files: DroppedFiles,
    analysis: Option<Rc<Analysis>>,
}

fn give_up_if_late() {
    if wall_time() > DEADLINE.get() {
        IN_HAND.take().into_iter().for_each(|analysis| analysis.cancel().set(true));
    }
}

fn ask(analysis: &Analysis, method: &str, parameters: &Value) -> Value {
    let abilities = Abilities { takes_markdown: false, ..Abilities::of(&Value::Null) };
    answers::to(method)
        .and_then(|answer| answer(&Question { analysis, parameters, abilities }).ok())
        .unwrap_or_default()
}

impl Analyst {
    pub fn take(&mut self, call: AnalystCall, bytes: Vec<u8>) {
        if let AnalystCall::Revise { name, text, version } = &call {
            let analysis = |page| Rc::new(Analysis::new(name, page, Some(*version), Box::new(self.files.clone())));
            self.analysis = Page::new(text.clone()).ok().map(analysis);
        }
        on_breath(give_up_if_late);
        IN_HAND.set(self.analysis.clone());
        DEADLINE.set(wall_time() + PATIENCE);
        match (call, &self.analysis) {
            (AnalystCall::Drop { name }, _) => self.files.add(name, bytes),
            (AnalystCall::Ask { id, method, parameters }, analysis) => {
                let result = analysis.as_ref().map(|analysis| ask(analysis, &method, &parameters));
                emit(&json!({"kind": "reply", "id": id, "result": result}), &[]);
            }
            (AnalystCall::Revise { version, .. }, Some(analysis)) => {
                analysis.check(|diagnostics| {
                    emit(&json!({"kind": "diagnostics", "version": version, "diagnostics": diagnostics, "isFinal": false}), &[]);
                });
                let tokens = ask(analysis, "textDocument/semanticTokens/full", &Value::Null);
                emit(
                    &json!({"kind": "colours", "version": version, "data": tokens["data"], "legend": answers::LEGEND}),
                    &[],
                );
            }
            (AnalystCall::Evaluate, Some(analysis)) => {
                analysis.rehearse(|_| {});
                let diagnostics: Vec<_> = analysis.diagnostics().iter().map(|own| analysis.convert(own)).collect();
                emit(
                    &json!({"kind": "diagnostics", "version": analysis.version, "diagnostics": diagnostics, "isFinal": true}),
                    &[],
                );
            }
            (_, None) => {}
        }
        IN_HAND.take();
        self.analysis.iter().for_each(|analysis| analysis.cancel().set(false));
    }
}

//! Drives a stream's inputs within its protocol, and judges what comes out.

use super::payload::{FRAME_WIDTH, NUMBER_WIDTH, Payload};
use super::ports::{Field, Status, StreamPorts};
use crate::base::error::{Place, Result, refuse};
use crate::base::text::name_list;
use crate::flows::check::options::Stream;
use crate::flows::check::plan::Drive;
use crate::flows::check::rig::Rig;
use crate::netlist::analysis::known::{Known, at_once};
use crate::netlist::structure::{Control, Flavor, InputId, Load, Source, Structure, Wire};
use crate::netlist::{ClockId, Net, Trigger, Word};

/// Edges of both clocks for which a stream may stand still while a word is inside or waits to enter.
const PATIENCE: u64 = 128;
/// Edges of both clocks after a reset in which an accepted word may still be lost.
const RECOVERY: u64 = 16;

/// The statements that a scoreboard added, by index.
pub(in crate::flows) struct Scoreboard {
    pub failures: Vec<usize>,
    /// A cover of a word that comes out.
    pub transfer: usize,
    /// The names of the writer's clock and the reader's.
    pub clocks: [String; 2],
    pub place: Place,
}

struct Board<'b> {
    rig: &'b Rig,
    ports: StreamPorts,
    inputs: Vec<(Wire, usize)>,
    outputs: Vec<(Wire, usize)>,
    /// The writer's edge and the reader's.
    edges: [Trigger; 2],
    payload: Payload<'b>,
    /// Set while any reset is.
    resetting: Word<'b>,
    high: Word<'b>,
}

/// What the writer has done so far.
#[derive(Clone, Copy)]
struct Sent<'b> {
    /// Words taken in, and those among them that are in whole frames.
    count: Word<'b>,
    framed: Word<'b>,
    is_refused: Word<'b>,
    /// Words below this number may have been lost to a reset.
    horizon: Word<'b>,
}

/// Ports with their widths.
type SizedWires = Vec<(Wire, usize)>;

impl Stream {
    /// Each strobe that is sent only when an output allows it, with that output.
    pub(in crate::flows) fn guarded_strobes(
        &self,
        design: &Structure,
    ) -> Result<Vec<(InputId, Net)>> {
        let (ports, ..) = self.ports(design)?;
        let write = ports
            .room
            .filter(|_| !ports.write_waits)
            .map(|room| (ports.write, room));
        let read = ports
            .read
            .filter(|_| !ports.read_waits)
            .map(|read| (read, ports.offer));
        let strobes = write.into_iter().chain(read);
        Ok(strobes
            .map(|(input, status)| (InputId(input), design.outputs[status.output].net))
            .collect())
    }

    /// Its ports, with all the design's inputs and outputs.
    fn ports(&self, design: &Structure) -> Result<(StreamPorts, [SizedWires; 2])> {
        let sized = |wire: &Wire| (wire.clone(), design.width(wire.net));
        let inputs: Vec<_> = design
            .inputs
            .iter()
            .map(|input| sized(&input.wire))
            .collect();
        let outputs: Vec<_> = design.outputs.iter().map(sized).collect();
        let ports = StreamPorts::find([&self.input, &self.output], &inputs, &outputs)?;
        Ok((ports, [inputs, outputs]))
    }

    /// `design` is the structure that `rig` was opened on.
    pub(in crate::flows) fn add_scoreboard(
        &self,
        design: &Structure,
        rig: &Rig,
    ) -> Result<Scoreboard> {
        let board = Board::new(self, design, rig)?;
        let (sent, offered) = (board.write(), board.allows(board.ports.offer));
        let mut taken = offered;
        if let Some(read) = board.ports.read.map(InputId) {
            if !board.ports.read_waits {
                rig.drive(read, rig.random_like(read, 1) & offered);
            }
            taken = taken & board.input(read.0);
        }
        let (expected, mut wrong) = board.read(taken, sent);
        // A FIFO shows a word either before it is read or one edge after. It must do one of them throughout.
        if !board.ports.read_waits {
            let ever = |now| now | rig.register(board.edges[1], 1, |before| before | now);
            let (_, wrong_later) = board.read(rig.register(board.edges[1], 1, |_| taken), sent);
            wrong = ever(wrong) & ever(wrong_later);
        }
        let is_inside = is_before(expected, sent.framed) & is_before(sent.horizon, sent.framed);
        let is_lost = board.lasts(is_inside & !offered, PATIENCE);
        let is_stuck = board.lasts(sent.is_refused & !offered & !sent.count.equals(0), PATIENCE);

        let place = board.outputs[board.ports.offer.output].0.place.clone();
        let assert = |claim: &str, broken: Word| {
            let index = rig.statement(Flavor::Assert, board.edges[1], taken | broken, !broken);
            let statement = &mut rig.b.tables().statements[index];
            (statement.name, statement.place) =
                (format!("--stream {self}: {claim}"), place.clone());
            index
        };
        let failures = vec![
            assert("each word out is the next word in", wrong),
            assert("each word in comes out", is_lost),
            assert("a waiting word gets in", is_stuck & !is_inside),
        ];
        let transfer = rig.statement(Flavor::Cover, board.edges[1], board.high, taken);
        let statement = &mut rig.b.tables().statements[transfer];
        (statement.name, statement.place) =
            (format!("--stream {self}: a word comes out"), place.clone());
        let plan = rig.plan.borrow();
        let name = |edge: Trigger| {
            plan.domains(edge.clock)
                .first()
                .map(|&clock| plan.clocks[clock].name.clone())
        };
        Ok(Scoreboard {
            failures,
            transfer,
            clocks: board.edges.map(|edge| name(edge).unwrap_or_default()),
            place,
        })
    }
}

impl<'b> Board<'b> {
    fn new(stream: &Stream, design: &Structure, rig: &'b Rig) -> Result<Self> {
        let (mut ports, [inputs, outputs]) = stream.ports(design)?;
        let is_free = |input: usize| {
            rig.plan.borrow().inputs[input].drive == Drive::Random && !rig.is_driven(InputId(input))
        };
        let read = ports.read.filter(|_| !ports.read_waits);
        if let Some(held) = [ports.write]
            .into_iter()
            .chain(read)
            .find(|&input| !is_free(input))
        {
            refuse!(
                "--stream {stream} drives {}, and so does another flag; give only one",
                inputs[held].0.name
            );
        }
        // Parameters turn sidebands off by tying their outputs. The data has no such excuse.
        let known = at_once(&design.logic, &Default::default(), |_| Known::default());
        let is_tied = |field: &Field| {
            let (wire, width) = &outputs[field.output];
            known[wire.net.index()].mask.count_ones() == *width as u64
        };
        let tied: Vec<Field> = ports
            .fields
            .extract_if(1.., |field| is_tied(field))
            .collect();

        let (input, output) = (
            |at: usize| &inputs[at].0.name,
            |at: usize| &outputs[at].0.name,
        );
        let controls = [
            Some(input(ports.write)),
            ports.room.map(|room| output(room.output)),
        ];
        let controls = controls
            .into_iter()
            .chain([Some(output(ports.offer.output)), ports.read.map(input)]);
        let mut note = format!(
            "--stream {stream} runs {}, and compares {}",
            name_list(controls.flatten()),
            name_list(ports.fields.iter().map(|field| output(field.output)))
        );
        if !tied.is_empty() {
            note += &format!(
                "; tied off, and not compared: {}",
                name_list(tied.iter().map(|field| output(field.output)))
            );
        }
        rig.plan.borrow_mut().notes.push(note);

        let high = rig.b.logic.constant(1, 1u8);
        let mut resetting = !high;
        for ((wire, width), planned) in inputs.iter().zip(&rig.plan.borrow().inputs) {
            if let Drive::Reset { active_high, .. } = planned.drive {
                let idle = if active_high { !high } else { high };
                resetting = resetting | !rig.b.logic.word(wire.net).equals(idle.repeat(*width));
            }
        }
        let writer = edge_of_input(design, rig, ports.write);
        let reader = match ports.read {
            Some(read) => edge_of_input(design, rig, read),
            None => edge_of_output(design, outputs[ports.offer.output].0.net),
        };
        let (Some(writer), Some(reader)) = (writer.or(reader), reader.or(writer)) else {
            refuse!("--stream {stream} finds no clock for its ports; give them one with --tie");
        };
        let data = &ports.fields[0];
        let spells = !rig.plan.borrow().resets_again.is_empty() && is_free(data.input);
        Ok(Self {
            payload: Payload {
                key: rig.b.source(Source::AnyConstant, NUMBER_WIDTH),
                spelled: spells.then(|| inputs[data.input].1.min(NUMBER_WIDTH)),
            },
            rig,
            ports,
            inputs,
            outputs,
            edges: [writer, reader],
            resetting,
            high,
        })
    }

    fn input(&self, input: usize) -> Word<'b> {
        self.rig.b.logic.word(self.inputs[input].0.net)
    }

    fn output(&self, output: usize) -> Word<'b> {
        self.rig.b.logic.word(self.outputs[output].0.net)
    }

    fn allows(&self, status: Status) -> Word<'b> {
        let level = self.output(status.output);
        if status.blocks { !level } else { level }
    }

    fn last(&self) -> Option<&Field> {
        let is_last =
            |field: &&Field| field.role.ends_with("last") && self.inputs[field.input].1 == 1;
        self.ports.fields[1..].iter().find(is_last)
    }

    /// The value of each field in the word of this number. An input that the user holds keeps its value.
    fn word(&self, number: Word<'b>) -> Vec<Word<'b>> {
        let fields = &self.ports.fields;
        let shapes: Vec<_> = fields
            .iter()
            .map(|field| (self.inputs[field.input].1, Some(field) == self.last()))
            .collect();
        let values = fields.iter().zip(self.payload.fields(number, &shapes));
        let plan = self.rig.plan.borrow();
        let value = |(field, value): (&Field, _)| match plan.inputs[field.input].drive {
            Drive::Random => value,
            _ => self.input(field.input),
        };
        values.map(value).collect()
    }

    fn write(&self) -> Sent<'b> {
        let (rig, edge, write) = (self.rig, self.edges[0], InputId(self.ports.write));
        let (counter, count) = rig.open_register(edge, NUMBER_WIDTH);
        let room = self.ports.room.map_or(self.high, |room| self.allows(room));
        // Half of the trials stop after a few words, to see the last of them come out.
        let [stops, after] = [1, 6].map(|width| rig.b.source(Source::AnyConstant, width));
        let wants = rig.random_like(write, 1)
            & !self.resetting
            & !(stops & count.equals(after.extend(NUMBER_WIDTH)));
        let (strobe, is_refused) = if self.ports.write_waits {
            let (holder, is_waiting) = rig.open_register(edge, 1);
            let strobe = wants | is_waiting;
            rig.load(holder, strobe & !room & !self.resetting);
            (strobe, is_waiting)
        } else {
            (wants & room, !room)
        };
        let next = count.wrapping_add((strobe & room).extend(NUMBER_WIDTH));
        rig.load(counter, next);
        rig.drive(write, strobe);
        for (field, value) in self.ports.fields.iter().zip(self.word(count)) {
            if rig.plan.borrow().inputs[field.input].drive == Drive::Random {
                // Between words the data is wrong on purpose, so that taking it early or late shows.
                rig.drive(InputId(field.input), strobe.select(value, !value));
            }
        }
        let ends_frame = self
            .last()
            .map_or(self.high, |last| strobe & room & self.input(last.input));
        // A reset also costs the rest of the frame that it cuts.
        let rest = if self.last().is_some() {
            1 << FRAME_WIDTH
        } else {
            0
        };
        let is_recovered = self.lasts(self.high, RECOVERY) | next.equals(0);
        Sent {
            count: next,
            framed: rig.register(edge, NUMBER_WIDTH, |framed| ends_frame.select(next, framed)),
            is_refused,
            horizon: match self.payload.spelled {
                Some(_) => rig.register(edge, NUMBER_WIDTH, |old| {
                    is_recovered.select(old, next.wrapping_add(rest))
                }),
                None => rig.b.logic.constant(NUMBER_WIDTH, 0u8),
            },
        }
    }

    /// The number of the next word, and whether the word that is `taken` now is wrong.
    fn read(&self, taken: Word<'b>, sent: Sent<'b>) -> (Word<'b>, Word<'b>) {
        let (rig, edge, fields) = (self.rig, self.edges[1], &self.ports.fields);
        let (counter, expected) = rig.open_register(edge, NUMBER_WIDTH);
        let (mut taken, mut number) = (taken & !self.resetting, expected);
        if let Some(distance) = self
            .payload
            .distance(expected, self.output(fields[0].output))
        {
            let found = expected.wrapping_add(distance);
            let may_skip = is_before(expected, sent.horizon)
                & sent.horizon.wrapping_sub(expected).at_least(distance);
            number = may_skip.select(found, expected);
        }
        let values = fields.iter().zip(self.word(number));
        let is_right = values.fold(is_before(number, sent.count), |all, (field, value)| {
            all & self.output(field.output).equals(value)
        });
        if let Some(last) = self.last().filter(|_| self.payload.spelled.is_some()) {
            // A frame that a reset cut may be closed by one word that was never sent.
            let (beat, ends) = (taken, self.output(last.output));
            let is_open = rig.register(edge, 1, |is_open| beat.select(!ends, is_open));
            taken = taken & !(is_open & ends & !is_right & is_before(expected, sent.horizon));
        }
        rig.load(counter, taken.select(number.wrapping_add(1), expected));
        (expected, taken & !is_right)
    }

    /// Whether `condition` has held, with no reset, for so many edges of both clocks.
    fn lasts(&self, condition: Word<'b>, edges: u64) -> Word<'b> {
        let width = edges.ilog2() as usize + 1;
        self.edges.iter().fold(condition, |all, &edge| {
            let (counter, count) = self.rig.open_register(edge, width);
            let is_over = count.equals(edges);
            self.rig.load(
                counter,
                condition.select(count.wrapping_add((!is_over).extend(width)), 0),
            );
            // A reset may be shorter than a period of this clock.
            let value = self.rig.b.logic.constant(width, 0u8).net;
            let when = Control {
                net: self.resetting.net,
                active_high: true,
            };
            let clear = self
                .resetting
                .as_constant()
                .is_none()
                .then_some(Load { when, value });
            self.rig.b.edit(counter).async_loads.extend(clear);
            all & is_over
        })
    }
}

/// Whether one number comes before another, though both wrap.
fn is_before<'b>(one: Word<'b>, other: Word<'b>) -> Word<'b> {
    one.wrapping_sub(other).bit(NUMBER_WIDTH - 1)
}

/// The edge of the flops that read an input, preferring a clock port to a gated clock. Failing that,
/// the edge on which the input changes.
fn edge_of_input(design: &Structure, rig: &Rig, input: usize) -> Option<Trigger> {
    let plan = rig.plan.borrow();
    let planned = plan.inputs[input].pieces[0].clock;
    let mut reads = vec![false; design.logic.nets.len()];
    for (net, driver) in design.logic.nets.iter().enumerate() {
        reads[net] = net == design.inputs[input].wire.net.index()
            || driver.op.operands().iter().any(|read| reads[read.index()]);
    }
    let flops = design
        .flops
        .iter()
        .filter(|flop| !flop.is_latch && flop.synchronous_inputs().any(|net| reads[net.index()]));
    let roots = (0..design.logic.clock_count()).map(|clock| Trigger {
        clock: ClockId(clock),
        falling: false,
    });
    let is_planned = |edge: &Trigger| plan.domains(edge.clock).contains(&planned);
    (flops
        .filter_map(|flop| flop.trigger)
        .filter(is_planned)
        .min())
    .or_else(|| roots.into_iter().find(is_planned))
}

/// The edge of a flop that drives an output.
fn edge_of_output(design: &Structure, output: Net) -> Option<Trigger> {
    let mut feeds = vec![false; output.index() + 1];
    feeds[output.index()] = true;
    for net in (0..=output.0).rev().map(Net) {
        if feeds[net.index()] {
            design
                .logic
                .op(net)
                .operands()
                .iter()
                .for_each(|read| feeds[read.index()] = true);
        }
    }
    let flops = design
        .flops
        .iter()
        .filter(|flop| feeds.get(flop.output.index()) == Some(&true));
    flops.filter_map(|flop| flop.trigger).min()
}


// The frame of rollouts over a receding horizon. Sizes come before it; what depends on the model
// comes after it. Buffer layouts match sampler.rs.

struct Job {
    rollouts: u32,
    draws: u32,
    knots: u32,
    inverse_span: f32,
    batch_words: u32,
    chunk_steps: u32,
    done: u32, // the steps that earlier submissions took
    stop: u32, // the age at which this one ends
    two: u32, // a loop bound that no compiler can see
    batches: array<u32>, // each: seed (2 words), segment, clock, time, steps, state, parameters, offsets
}

@group(0) @binding(0) var<storage, read> job: Job;
// The fall's cost, the weights, the penalties, where the targets begin, then the segments.
@group(0) @binding(1) var<storage, read> tracking_cost: array<u32>;
@group(0) @binding(2) var table: texture_2d<f32>;
@group(0) @binding(3) var<storage, read_write> ends: array<f32>;
var<immediate> chunk: u32;

const WEIGHTS = 1u;
const PENALTIES = WEIGHTS + X;
const TARGETS_AT = PENALTIES + MODES * MAX_PENALTIES;
const SEGMENTS = TARGETS_AT + 1u;
// Of a rollout: cost, row, state, then what the next chunk needs.
const END_WORDS = X + 7u;

var<private> x: array<f32, X>;
var<private> offset: array<f32, U>;
var<private> normal: array<f32, U + 1u>;
var<private> cost: f32;
var<private> fallen: bool;
var<private> segment: u32;
var<private> clock: u32;
var<private> time: u32;
var<private> now: f32;
var<private> parameters_at: u32;

fn number(at: u32) -> f32 {
    return bitcast<f32>(tracking_cost[at]);
}

fn given(at: u32) -> f32 {
    return bitcast<f32>(job.batches[at]);
}

// 0 mode, 1 exit, 2 first step, 3 first row, 4 rows, 5 to 8 the phase, 9 spare, 10 whether it loops,
// 11 period, 12 begins, then for each transition the next segment, and whether that is entered.
fn field(index: u32) -> u32 {
    return tracking_cost[SEGMENTS + segment * SEGMENT_WORDS + index];
}

fn row_index() -> u32 {
    return field(3u) + min(max(clock, field(2u)) - field(2u), field(4u) - 1u);
}

fn locate_row(row: u32) -> vec2u {
    return vec2u(row % ROWS_PER_LINE * ROW_TEXELS, row / ROWS_PER_LINE);
}

fn fetch(row: vec2u, texel: u32) -> vec4f {
    return textureLoad(table, vec2u(row.x + texel, row.y), 0);
}

fn cross_event(transition: u32) {
    let entered = field(14u + 2u * transition) == 1u;
    segment = field(13u + 2u * transition);
    if entered & (field(10u) == 1u) {
        let since = time + field(11u) - field(12u);
        clock = select(select(since, since - field(11u), since >= field(11u)), 0u, field(11u) == 0u);
    }
}

@compute @workgroup_size(GROUP)
fn rollout(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.rollouts {
        return;
    }
    let batch = id.y * job.batch_words;
    let at = (id.y * job.rollouts + id.x) * END_WORDS;
    let first = job.done + chunk == 0u;
    let steps = job.batches[batch + 5u];
    let candidate = id.x / job.draws;
    parameters_at = batch + 6u + X + (id.x - candidate * job.draws) * PARAMETERS;
    let offsets_at = batch + 6u + X + job.draws * PARAMETERS + candidate * job.knots * U;
    set_stream(vec2u(job.batches[batch], job.batches[batch + 1u]), id.x);
    load_state(first, batch + 6u, at + 2u);
    cost = select(ends[at], 0.0, first);
    segment = select(u32(ends[at + X + 2u]), job.batches[batch + 2u], first);
    clock = select(u32(ends[at + X + 3u]), job.batches[batch + 3u], first);
    time = select(u32(ends[at + X + 4u]), job.batches[batch + 4u], first);
    var age = select(u32(ends[at + X + 5u]), 0u, first);

    let end = min(job.done + (chunk + 1u) * job.chunk_steps, min(job.stop, steps));
    while age < end {
        let position = f32(age) * job.inverse_span;
        let knot = u32(position);
        let share = position - f32(knot);
        drive(offsets_at + knot * U, select(0.0, 1.0 - share, knot < job.knots), select(0.0, share, knot + 1u < job.knots), age);
        fallen = field(9u) == 1u;
        if !fallen {
            take_step();
        }
        if fallen {
            cost += number(0u) * (f32(steps - age) + 0.25 * f32(steps));
            age = steps - 1u;
        }
        age++;
    }

    // lavapipe silently ends all loops after 65,535 rounds. This one then stops short too.
    var canary = 0u;
    while canary < job.two {
        canary++;
    }
    let cut = (age < end) | (canary != 2u) | (!first & (ends[at + X + 6u] > 0.0));
    ends[at] = cost;
    ends[at + 1u] = f32(row_index());
    store_state(at + 2u);
    ends[at + X + 2u] = f32(segment);
    ends[at + X + 3u] = f32(clock);
    ends[at + X + 4u] = f32(time);
    ends[at + X + 5u] = f32(age);
    ends[at + X + 6u] = select(0.0, 1.0, cut);
}

// One step later, before that step's events.
fn tick() {
    now = f32(time) * DT;
    clock++;
    time++;
    if (field(10u) == 1u) & (time >= field(11u)) {
        time = 0u;
    }
}


// The frame of the sampler. Sizes come before it; what depends on the model comes after it,
// recorded from the Rust code. Buffer layouts match sampler.rs and table.rs.

struct Job {
    first_step: u32,
    samples: u32,
    window: u32,
    paired: u32,
    first_sample: u32,
    chunk_steps: u32,
    done: u32, // the steps that earlier submissions took
    stop: u32, // the step at which this one ends
    stride: u32, // between the paths of two origins
    capacity: u32, // between two entries of one path
    keep_costs: u32, // whether each path's cost goes to `traces`
    two: u32, // a loop bound that no compiler can see
    origins: array<u32>, // each: seed (2 words), segment, state
}

@group(0) @binding(0) var<storage, read> job: Job;
// The running target at each step, if it moves, and then the segments.
@group(0) @binding(1) var<storage, read> segments: array<u32>;
@group(0) @binding(2) var table: texture_2d<f32>;
@group(0) @binding(3) var<storage, read_write> paths: array<f32>;
@group(0) @binding(4) var<storage, read_write> results: array<f32>;
@group(0) @binding(5) var<storage, read_write> traces: array<f32>;
var<immediate> chunk: u32;

// The entries of a path. Each entry of all paths lies together, so a warp's accesses coalesce.
const COST = 0u;
const SEGMENT = 1u;
const CUT_SHORT = 2u;
const HEAD_STEPS = 3u;
const FIRST_HEAD = 4u;
const FIRST_STATE = FIRST_HEAD + U;
const LOST_COST = 1e30f;

// One path.
var<private> x: array<f32, X>;
var<private> w: array<f32, U>;
var<private> head: array<f32, U>;
var<private> head_steps: f32;
var<private> cost: f32;
var<private> k: u32;
var<private> segment: u32;
var<private> touched: bool;

// What stays the same for it.
var<private> sample_index: u32;
var<private> origin: u32;
var<private> origin_segment: u32;
var<private> first_step: u32;
var<private> chunk_begin: u32;
var<private> head_end: u32;
var<private> head_sign: f32;

// Its segment.
var<private> mode: u32;
var<private> exit: u32;
var<private> row_first_step: u32;
var<private> first_row: u32;
var<private> rows: u32;
var<private> phase_first_step: u32;
var<private> phase_first_row: u32;
var<private> phase_rows: u32;
var<private> phase_scale: f32;

fn load_segment() {
    let at = REFERENCE_WORDS + segment * SEGMENT_WORDS;
    mode = segments[at];
    exit = segments[at + 1u];
    row_first_step = segments[at + 2u];
    first_row = segments[at + 3u];
    rows = segments[at + 4u];
    phase_first_step = segments[at + 5u];
    phase_first_row = segments[at + 6u];
    phase_rows = segments[at + 7u];
    phase_scale = bitcast<f32>(segments[at + 8u]);
}

fn follow(left: u32, transition: u32) -> u32 {
    return segments[REFERENCE_WORDS + left * SEGMENT_WORDS + 9u + transition];
}

fn locate_row(row: u32) -> vec2u {
    return vec2u(row % ROWS_PER_LINE * ROW_TEXELS, row / ROWS_PER_LINE);
}

fn fetch(row: vec2u, texel: u32) -> vec4f {
    return textureLoad(table, vec2u(row.x + texel, row.y), 0);
}

fn origin_state(j: u32) -> f32 {
    return bitcast<f32>(job.origins[origin + 3u + j]);
}

fn path_entry(at: u32, entry: u32) -> f32 {
    return paths[entry * job.capacity + at];
}

fn set_path_entry(at: u32, entry: u32, value: f32) {
    paths[entry * job.capacity + at] = value;
}

// By its bits, since drivers may assume that no NaN or infinity occurs.
fn bounded(value: f32, bound_bits: u32) -> bool {
    return (bitcast<u32>(value) & 0x7fffffffu) < bound_bits;
}

fn trace_entry(entry: u32, value: f32) {
    traces[((k - chunk_begin) * (X + 1u) + entry) * job.stride + sample_index] = value;
}

fn trace() {
    if TRACE {
        trace_state();
        trace_entry(X, f32(segment));
    }
}

@compute @workgroup_size(GROUP)
fn rollout(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.samples {
        return;
    }
    let at = id.y * job.stride + id.x;
    let from_origin = job.done + chunk == 0u;
    let sample_number = job.first_sample + id.x;
    sample_index = id.x;
    origin = id.y * (X + 3u);
    origin_segment = job.origins[origin + 2u];
    let seed = vec2u(job.origins[origin], job.origins[origin + 1u]);
    let stream = sample_number >> job.paired;
    set_stream(seed, stream);
    first_step = job.first_step;
    head_end = first_step + job.window;
    head_sign = select(1.0, -1.0, (sample_number & job.paired) == 1u);
    chunk_begin = first_step + job.done + chunk * job.chunk_steps;
    let end = min(chunk_begin + job.chunk_steps, job.stop);

    load_path(at, from_origin);
    cost = select(path_entry(at, COST), 0.0, from_origin);
    head_steps = select(path_entry(at, HEAD_STEPS), 0.0, from_origin);
    segment = select(u32(path_entry(at, SEGMENT)), origin_segment, from_origin);
    k = chunk_begin;
    while k < end {
        load_segment();
        touched = false;
        flow_step_to_event(end);
        if touched {
            step_through_event();
            k++;
        }
    }
    trace();

    let within_bounds = store_path(at);
    if end == STEPS {
        load_segment();
        cost += terminal_cost();
        cost = select(LOST_COST, cost, within_bounds & bounded(cost, DIVERGED_COST_BITS));
        if job.keep_costs == 1u {
            traces[sample_index] = cost;
        }
    }
    // lavapipe silently ends all loops after 65,535 rounds. This one then stops short too.
    var canary = 0u;
    while canary < job.two {
        canary++;
    }
    let cut_before = !from_origin & (path_entry(at, CUT_SHORT) > 0.0);
    set_path_entry(at, CUT_SHORT, select(0.0, 1.0, cut_before | (k != end) | (canary != 2u)));
    set_path_entry(at, COST, cost);
    set_path_entry(at, HEAD_STEPS, head_steps);
    set_path_entry(at, SEGMENT, f32(segment));
}

// Per origin: least cost, paths completed, paths diverged, weight, squared weight, head steps,
// then the head and its squares for each input.
const SUMS = 6u + 2u * U;
var<workgroup> shares: array<array<f32, SUMS>, GROUP>;

@compute @workgroup_size(GROUP)
fn reduce(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3u) {
    let first = group.x * job.stride;
    var least = LOST_COST;
    for (var i = lane; i < job.samples; i += GROUP) {
        least = min(least, path_entry(first + i, COST));
    }
    shares[lane][0] = least;
    workgroupBarrier();
    for (var other = 0u; other < GROUP; other++) {
        least = min(least, shares[other][0]);
    }
    workgroupBarrier();

    var sums: array<f32, SUMS>;
    for (var i = 2u * lane; i < job.samples; i += 2u * GROUP) {
        let at = first + vec2u(i, min(i + 1u, job.samples - 1u));
        let exists = vec2f(1.0, select(0.0, 1.0, i + 1u < job.samples));
        let costs = pair_entry(at, COST);
        let alive = costs < vec2f(LOST_COST);
        let excess = select(vec2f(0.0), costs - least, alive);
        let weights = select(vec2f(0.0), exists * exp(-excess * INVERSE_NOISE), alive);
        sums[1] += dot(exists, 1.0 - pair_entry(at, CUT_SHORT));
        sums[2] += dot(exists, select(vec2f(1.0), vec2f(0.0), alive));
        sums[3] += weights.x + weights.y;
        sums[4] += dot(weights, weights);
        sums[5] += dot(weights, pair_entry(at, HEAD_STEPS));
        for (var input = 0u; input < U; input++) {
            let term = dot(weights, pair_entry(at, FIRST_HEAD + input));
            sums[6u + input] += term;
            sums[6u + U + input] += term * term;
        }
    }
    shares[lane] = sums;
    workgroupBarrier();
    if lane < SUMS {
        var total = 0.0;
        for (var other = 0u; other < GROUP; other++) {
            total += shares[other][lane];
        }
        results[group.x * SUMS + lane] = select(total, least, lane == 0u);
    }
}

fn pair_entry(at: vec2u, entry: u32) -> vec2f {
    return vec2f(path_entry(at.x, entry), path_entry(at.y, entry));
}

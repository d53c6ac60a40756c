// The frame of a driven robot's episodes. Sizes come before it, and `simulate` after it.
// Buffer layouts match sampler.rs.

struct Job {
    episodes: u32,
    row_words: u32,
    ticks: u32,
    lead: u32,
    hold: u32,
    chunk_ticks: u32,
    done: u32, // the ticks that earlier submissions took
    stop: u32, // the tick at which this one ends
    two: u32, // a loop bound that no compiler can see
    words: array<u32>, // the shared numbers; then for each episode its key (2 words), its numbers and its commands
}

@group(0) @binding(0) var<storage, read> job: Job;
// What one dispatch hands to the next, four numbers at a time: the first four of all episodes, then the next.
@group(0) @binding(1) var<storage, read_write> states: array<vec4f>;
// For each episode its results, and then one if a dispatch was cut short.
@group(0) @binding(2) var<storage, read_write> results: array<f32>;
var<immediate> chunk: u32;

var<private> episode: u32;
var<private> row: u32;

fn common_number(index: u32) -> f32 {
    return bitcast<f32>(job.words[index]);
}

fn own_number(index: u32) -> f32 {
    return bitcast<f32>(job.words[row + 2u + index]);
}

// The index of the first number of the command that holds at `tick`, after `numbers` others.
fn command_at(numbers: u32, tick: u32) -> u32 {
    return numbers + 3u * select(0u, 1u + (tick - job.lead) / job.hold, tick >= job.lead);
}

@compute @workgroup_size(GROUP)
fn rollout(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= job.episodes {
        return;
    }
    episode = id.x;
    row = SHARED + episode * job.row_words;
    key = vec2u(job.words[row], job.words[row + 1u]);
    let begin = job.done + chunk * job.chunk_ticks;
    let at = episode * (RESULTS + 1u);
    simulate(begin, min(begin + job.chunk_ticks, job.stop), at);

    // lavapipe silently ends all loops after 65,535 rounds. This one then stops short too.
    var canary = 0u;
    while canary < job.two {
        canary++;
    }
    results[at + RESULTS] = select(0.0, 1.0, (canary != 2u) | ((begin > 0u) & (results[at + RESULTS] > 0.0)));
}

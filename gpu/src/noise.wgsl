
// The noise streams, as the core defines them. A kernel sets `key`.

var<private> key: vec2u;

fn word(stream_key: vec2u, position: u32) -> u32 {
    var hash = stream_key.x + position * GOLDEN;
    hash = (hash ^ (hash >> 16u)) * MULTIPLIER_0 + stream_key.y;
    hash = (hash ^ (hash >> 15u)) * MULTIPLIER_1;
    return hash ^ (hash >> 15u);
}

fn normal_pair(position: u32) -> vec2f {
    let bits = word(key, position);
    let radius = sqrt(max(-2.0 * log((f32(i32(bits >> 1u)) + 0.5) * 0x1p-31f), 0.0));
    let unit = quarter_sin_cos(f32(bitcast<i32>(bits * GOLDEN)) * (0x1p-31f * 1.5707964));
    return vec2f(radius * unit.x, bitcast<f32>(bitcast<u32>(radius * unit.y) ^ (bits << 31u)));
}

fn set_stream(seed: vec2u, stream: u32) {
    key = vec2u(word(seed, stream), word(vec2u(seed.y ^ GOLDEN, seed.x), stream));
}

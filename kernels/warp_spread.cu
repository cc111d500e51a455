// Forward cascades with a warp each: the search of warp_search.cu, after which this is compiled, on out-arcs.
//
// A node has one dart for each out-arc. The nodes come out in the order of cpu_fallback/forward.py, and their
// benefits are added in its order too, so even the rounding is the same.

struct OutArcs {  // as in out_arcs.py
    Array<const i64> indptr;
    Array<const u32> targets;
    Array<const u64> starts;
    Array<const u64> widths;
    Array<const f64> benefit;
    Array<const u64> acceptance;
    i64 max_hops;
};

struct Spread {  // as in arguments.py
    Array<const i32> seeds;
    Array<f64> benefits;
};

__device__ inline Fan fan_of(const OutArcs& arcs, u64 key, u32 node) {
    return {key, u64(arcs.indptr[node]), u64(arcs.indptr[u64(node) + 1] - arcs.indptr[node])};
}

__device__ inline u32 found_by(const OutArcs& arcs, u64 key, u64 first_arc, u64 dart) {
    const u64 arc = first_arc + dart;
    const u64 draw = arcs.starts.size > 0 ? (mix(node_state(key, arcs.targets[arc])) >> 1) - arcs.starts[arc]
                                          : mix(node_state(key, arc)) >> 1;
    return draw < arcs.widths[arc] ? arcs.targets[arc] : NO_NODE;
}

extern "C" __global__ void spread_by_warp(const OutArcs arcs, const Batch batch, const Scratch scratch,
                                          const Spread spread) {
    const u32 seeds = spread.seeds.size;
    u32 taking_part = 0;  // they head the queue
    for_each_row(
        batch, scratch,
        [&](Search& search, u32 row) {
            const u64 key = sample_key(batch.key, batch.first + row);
            for (u32 at = 0; at < seeds && search.outcome == OPEN; at += WARP) {
                const u32 seed = at + lane() < seeds ? u32(spread.seeds[at + lane()]) : NO_NODE;
                const bool starts = seed != NO_NODE && accepts(arcs.acceptance, key, seed);
                admit(arcs, batch, search, key, starts ? seed : NO_NODE);
            }
            taking_part = search.tail;
            run_levels(arcs, batch, search, key);
        },
        [&](const Search& search, u32 row) {
            if (lane() > 0) return;
            f64 total = 0;
            for (u32 at = search.tail; at > taking_part; --at) total += arcs.benefit[search.queue[at - 1]];
            spread.benefits[row] = total;
            atomicAdd(&batch.counters[VISITED], search.thrown);
        });
}

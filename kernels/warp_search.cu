// Reverse breadth-first search with a warp per sample, for the samples that one thread cannot hold.
// It is compiled after stream.cu. The search itself serves warp_spread.cu too, on other arcs.
//
// The lanes take 32 queued nodes and count their darts. A prefix sum then deals those darts out 32 at a
// time, so a hub and a run of leaves keep the warp equally busy. Lane order is dart order, and the lowest
// lane wins a node that several find, so the members come out exactly as a sequential search lists them.
//
// Every branch around a warp intrinsic depends only on values that all lanes share.

struct Batch {  // as in arguments.py
    u64 key;
    u64 in_turn_from;
    u64 first;
    i64 length;
    Array<const u32> stops;
    Array<const u32> listed;
    Array<u32> degrees;
    Array<u64> counters;
    Array<i32> spilled;
    Array<i64> sizes;
    Array<i64> starts;
    Array<i32> staging;
};

struct Scratch {  // as in arguments.py
    Array<const i32> rows;
    Array<i32> queues;
    Array<u32> seen;
    i64 warps;
    i64 queue_size;
    i64 seen_size;
};

constexpr u32 WARP = 32;
constexpr u64 HITS = 0;
constexpr u64 STAGED = 1;
constexpr u64 VISITED = 2;
constexpr u64 SPILLED = 4;
constexpr u64 TAKEN = 5;
constexpr u32 ALL_LANES = 0xFFFFFFFF;
constexpr u32 NO_NODE = 0xFFFFFFFF;

enum Outcome { OPEN, STOPPED, TOO_LARGE };

struct Search {  // the same in every lane
    i32* queue;
    u32* seen;
    u32 capacity;
    u32 tail;
    Outcome outcome;
    u64 thrown;  // darts so far
};

struct Fan {  // the darts of one node, and what it takes to throw them
    u64 state;
    u64 head;
    u64 darts;
};

__device__ inline u32 lane() { return threadIdx.x % WARP; }

// Add to a counter once for the warp, and give every lane its old value.
__device__ inline u64 claim(u64& counter, u64 amount) {
    const u64 old = lane() == 0 ? atomicAdd(&counter, amount) : 0;
    return __shfl_sync(ALL_LANES, old, 0);
}

__device__ inline u64 running_sum(u64 value) {
    for (u32 distance = 1; distance < WARP; distance *= 2) {
        const u64 below = __shfl_up_sync(ALL_LANES, value, distance);
        if (lane() >= distance) value += below;
    }
    return value;
}

// The first lane whose `end` is above `place`, or else the last lane.
__device__ inline u32 owner_of(u64 place, u64 end) {
    u32 owner = 0;
    for (u32 step = WARP / 2; step > 0; step /= 2) {
        if (__shfl_sync(ALL_LANES, end, owner + step - 1) <= place) owner += step;
    }
    return owner;
}

// Queue the lanes' nodes that are new, in lane order. The queue has room for a warp beyond its capacity.
template <typename Arcs>
__device__ inline void admit(const Arcs& arcs, const Batch& batch, Search& search, u64 key, u32 node) {
    const u32 lower_lanes = (1u << lane()) - 1;
    const u32 bit = 1u << (node % 32);
    const bool is_first = (__match_any_sync(ALL_LANES, node) & lower_lanes) == 0;
    const bool is_new = node != NO_NODE && is_first && !(atomicOr(&search.seen[node / 32], bit) & bit);
    const u32 new_lanes = __ballot_sync(ALL_LANES, is_new);
    if (is_new) search.queue[search.tail + __popc(new_lanes & lower_lanes)] = node;
    search.tail += __popc(new_lanes);
    const bool is_stop = is_new && batch.stops.size > 0 && (batch.stops[node / 32] & bit);
    if (__any_sync(ALL_LANES, is_stop && accepts(arcs.acceptance, key, node))) {
        search.outcome = STOPPED;
    } else if (search.tail > search.capacity) {
        search.outcome = TOO_LARGE;
    }
    __syncwarp();  // other lanes will read what was queued
}

__device__ inline Fan fan_of(const Graph& graph, u64 key, u32 node) {
    const u64 state = node_state(key, node), head = graph.heads[node];
    return {state, head, count_darts(graph, state, head)};
}

__device__ inline u32 found_by(const Graph& graph, u64 state, u64 head, u64 dart) {
    const u64 arc = throw_dart(graph, state, head, dart);
    return arc == MISS ? NO_NODE : graph.sources[arc];
}

// Throw the darts of `count` queued nodes from `start`, at most one for each lane.
template <typename Arcs>
__device__ inline void expand(const Arcs& arcs, const Batch& batch, Search& search, u64 key, u32 start,
                              u32 count) {
    const Fan fan = lane() < count ? fan_of(arcs, key, search.queue[start + lane()]) : Fan{0, 0, 0};
    const u64 end = running_sum(fan.darts);
    const u64 total = __shfl_sync(ALL_LANES, end, WARP - 1);
    search.thrown += total;
    for (u64 dealt = 0; dealt < total && search.outcome == OPEN; dealt += WARP) {
        const u64 place = dealt + lane();
        const u32 owner = owner_of(place, end);
        const u64 state = __shfl_sync(ALL_LANES, fan.state, owner);
        const u64 head = __shfl_sync(ALL_LANES, fan.head, owner);
        const u64 dart = place - __shfl_sync(ALL_LANES, end - fan.darts, owner);
        admit(arcs, batch, search, key, place < total ? found_by(arcs, state, head, dart) : NO_NODE);
    }
}

// Search from the nodes that are queued, level by level.
template <typename Arcs>
__device__ inline void run_levels(const Arcs& arcs, const Batch& batch, Search& search, u64 key) {
    u32 start = 0;
    for (u32 hops = 0; hops < arcs.max_hops && start < search.tail && search.outcome == OPEN; ++hops) {
        const u32 level_end = search.tail;
        while (start < level_end && search.outcome == OPEN) {
            const u32 count = level_end - start < WARP ? level_end - start : WARP;
            expand(arcs, batch, search, key, start, count);
            start += count;
        }
    }
}

__device__ inline void run_sample(const Graph& graph, const Batch& batch, Search& search, u32 row) {
    const u64 index = batch.first + row;
    const u64 key = sample_key(batch.key, index);
    const u64 column = index >= batch.in_turn_from ? index % graph.columns : pick(key, graph.columns);
    admit(graph, batch, search, key, root_in_column(graph, key, column));
    run_levels(graph, batch, search, key);
}

// Take the nodes that decline out of a finished search. The others close up, in their order.
__device__ inline void drop_declined(const Graph& graph, Search& search, u64 key) {
    u32 kept = 0;
    for (u32 at = 0; at < search.tail; at += WARP) {
        const u32 node = at + lane() < search.tail ? u32(search.queue[at + lane()]) : NO_NODE;
        const bool stays = node != NO_NODE && accepts(graph.acceptance, key, node);
        if (node != NO_NODE && !stays) atomicAnd(&search.seen[node / 32], 0u);  // `forget` will not meet it
        const u32 lanes = __ballot_sync(ALL_LANES, stays);
        __syncwarp();  // every lane has read its node before any is overwritten
        if (stays) search.queue[kept + __popc(lanes & ((1u << lane()) - 1))] = node;
        kept += __popc(lanes);
    }
    search.tail = kept;
    __syncwarp();  // each lane will read what others moved
}

// Which of the 32 queued nodes from `start` are listed.
__device__ inline u32 listed_lanes(const Batch& batch, const Search& search, u32 start) {
    bool is_listed = start + lane() < search.tail;
    if (is_listed && batch.listed.size > 0) {
        const u32 node = search.queue[start + lane()];
        is_listed = (batch.listed[node / 32] >> (node % 32)) & 1;
    }
    return __ballot_sync(ALL_LANES, is_listed);
}

// Count the members' degrees, and return how many members are listed.
__device__ inline u32 count_degrees(const Batch& batch, const Search& search) {
    for (u32 at = lane(); at < search.tail; at += WARP) atomicAdd(&batch.degrees[search.queue[at]], 1u);
    if (lane() == 0) atomicAdd(&batch.counters[VISITED], u64(search.tail));
    u32 size = 0;
    for (u32 at = 0; at < search.tail; at += WARP) size += __popc(listed_lanes(batch, search, at));
    return size;
}

__device__ inline void stage(const Batch& batch, const Search& search, u32 row) {
    u32 size = search.tail;
    if (batch.degrees.size > 0 && (size = count_degrees(batch, search)) < 2) return;
    u64 place = claim(batch.counters[STAGED], size);
    if (lane() == 0) {
        batch.sizes[row + 1] = size;
        batch.starts[row] = place;
    }
    if (place + size > batch.staging.size) return;
    for (u32 at = 0; at < search.tail; at += WARP) {
        const u32 lanes = listed_lanes(batch, search, at);
        if ((lanes >> lane()) & 1) {
            batch.staging[place + __popc(lanes & ((1u << lane()) - 1))] = search.queue[at + lane()];
        }
        place += __popc(lanes);
    }
}

// Clear the bitmap by walking the queue. Lanes may share a word, hence the atomic.
__device__ inline void forget(const Search& search) {
    for (u32 at = lane(); at < search.tail; at += WARP) atomicAnd(&search.seen[search.queue[at] / 32], 0u);
    __syncwarp();  // the next sample's atomics must come after these
}

// Let each warp take rows until none is left. `run` searches a row, and `finish` takes one that fitted.
template <typename Run, typename Finish>
__device__ inline void for_each_row(const Batch& batch, const Scratch& scratch, Run run, Finish finish) {
    const i64 warp = (blockIdx.x * blockDim.x + threadIdx.x) / WARP;
    if (warp >= scratch.warps) return;
    while (true) {
        const u64 ticket = claim(batch.counters[TAKEN], 1);
        if (ticket >= (scratch.rows.size > 0 ? scratch.rows.size : u64(batch.length))) return;
        const u32 row = scratch.rows.size > 0 ? u32(scratch.rows[ticket]) : u32(ticket);
        Search search = {&scratch.queues[warp * scratch.queue_size], &scratch.seen[warp * scratch.seen_size],
                         u32(scratch.queue_size - WARP), 0, OPEN, 0};
        run(search, row);
        if (search.outcome == TOO_LARGE) {
            const u64 place = claim(batch.counters[SPILLED], 1);
            if (lane() == 0) batch.spilled[place] = row;
        } else {
            finish(search, row);
        }
        forget(search);
    }
}

extern "C" __global__ void search_by_warp(const Graph graph, const Batch batch, const Scratch scratch) {
    for_each_row(
        batch, scratch, [&](Search& search, u32 row) { run_sample(graph, batch, search, row); },
        [&](Search& search, u32 row) {
            if (search.outcome == STOPPED) {
                claim(batch.counters[HITS], 1);
            } else if (batch.sizes.size > 0) {
                if (graph.acceptance.size > 0) {
                    drop_declined(graph, search, sample_key(batch.key, batch.first + row));
                }
                stage(batch, search, row);
            }
        });
}

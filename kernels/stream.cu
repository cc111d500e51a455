// The sample stream of stream.py in CUDA C++, function for function. That file explains it.
// The tests hold the two equal bit for bit. No header is included, so NVRTC alone compiles this.

typedef unsigned long long u64;
typedef long long i64;
typedef unsigned int u32;
typedef int i32;
typedef double f64;

template <typename T>
struct Array {
    T* data;
    u64 size;
    __device__ T& operator[](u64 at) const { return data[at]; }
};

struct Graph {  // as in arguments.py
    Array<const u64> heads;
    Array<const i32> sources;
    Array<const u64> laws;
    Array<const u64> tails;
    Array<const u32> limits;
    Array<const i32> roots;
    Array<const u64> root_limits;
    Array<const u64> acceptance;
    u64 columns;
    i64 rule;
    i64 max_hops;
};

constexpr u64 COUNTER_STEP = 0x9E3779B97F4A7C15;
constexpr u64 NODE_STEP = 0xDA942042E4DD58B5;
constexpr u64 COIN_OFFSET = 0xA0761D6478BD642F;
constexpr u64 LAW_BITS = 24;
constexpr u64 LAW_MASK = 0xFFFFFF;
constexpr u64 LAW_WIDTH = 8;
constexpr u64 DEGREE = 4;
constexpr u64 TAIL = 5;
constexpr u64 SCAN = 6;
constexpr i64 PLAIN = 0;
constexpr i64 THINNED = 1;
constexpr u64 MISS = 0xFFFFFFFFFFFFFFFF;

__device__ inline u64 mix(u64 word) {
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
    return word ^ (word >> 31);
}

__device__ inline u64 pick(u64 draw, u64 size) { return __umul64hi(draw, size); }

__device__ inline u64 sample_key(u64 stream_key, u64 index) { return mix(stream_key + index * COUNTER_STEP); }

__device__ inline u32 root_in_column(const Graph& graph, u64 key, u64 column) {
    if (graph.roots.size == 0) return column;
    if (graph.root_limits.size == 0) return graph.roots[column];
    return graph.roots[2 * column + ((mix(key) >> 1) >= graph.root_limits[column])];
}

__device__ inline u64 node_state(u64 key, u64 node) { return key + (node + 1) * NODE_STEP; }

__device__ inline bool accepts(const Array<const u64>& acceptance, u64 key, u64 node) {
    if (acceptance.size == 0) return true;
    return (mix(node_state(key, node) + COIN_OFFSET) >> 1) < acceptance[acceptance.size > 1 ? node : 0];
}

__device__ inline u64 count_darts(const Graph& graph, u64 state, u64 head) {
    const u64* law = &graph.laws[(head & LAW_MASK) * LAW_WIDTH];
    const u64 draw = mix(state) >> 1;
    u64 count = (draw < law[0]) + (draw < law[1]) + (draw < law[2]) + (draw < law[3]);
    if (count == 4) {
        if (law[SCAN]) return law[DEGREE];
        while (draw < graph.tails[law[TAIL] + count - 4]) ++count;
    }
    return count;
}

__device__ inline u64 aim(const Graph& graph, u64 state, u64 head, u64 dart) {
    const u64* law = &graph.laws[(head & LAW_MASK) * LAW_WIDTH];
    return law[SCAN] ? dart : pick(mix(state + (dart + 1) * COUNTER_STEP), law[DEGREE]);
}

__device__ inline bool survives(const Graph& graph, u64 state, u64 head, u64 place) {
    const u64 coin = mix(state - (place + 1) * COUNTER_STEP) >> 33;
    return coin < graph.limits[graph.limits.size > 1 ? (head >> LAW_BITS) + place : 0];
}

__device__ inline u64 throw_dart(const Graph& graph, u64 state, u64 head, u64 dart) {
    const u64* law = &graph.laws[(head & LAW_MASK) * LAW_WIDTH];
    const u64 first = head >> LAW_BITS;
    const u64 degree = law[DEGREE];
    const u64 draw = mix(state + (dart + 1) * COUNTER_STEP);
    if (graph.rule == PLAIN) return first + pick(draw, degree);
    if (graph.rule == THINNED) {
        const u64 place = aim(graph, state, head, dart);
        return survives(graph, state, head, place) ? first + place : MISS;
    }
    u64 low = first, high = first + degree;
    while (low < high) {
        const u64 middle = (low + high) >> 1;
        if ((draw >> 33) < graph.limits[middle]) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low < first + degree ? low : MISS;
}

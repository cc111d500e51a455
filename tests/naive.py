"""The sample stream, one hyperedge at a time, in Python's own integers. It calls no kernel."""

from tiptop_gpu.engines.base import out_arcs_of, tables_of

WORD = 2**64
COUNTER_STEP, NODE_STEP, COIN_OFFSET = 0x9E3779B97F4A7C15, 0xDA942042E4DD58B5, 0xA0761D6478BD642F


def mix(word):
    word %= WORD
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB % WORD
    return word ^ word >> 31


def root(tables, stream, index):
    key = mix(stream.key + index * COUNTER_STEP)
    column = index % tables.columns if index >= stream.in_turn_from else key * tables.columns // WORD
    if len(tables.root_limits):
        own, alias = tables.roots[2 * column : 2 * column + 2]
        return key, int(own if mix(key) // 2 < int(tables.root_limits[column]) else alias)
    return key, int(tables.roots[column]) if len(tables.roots) else column


def live_sources(tables, key, node):
    first, law = divmod(int(tables.heads[node]), 2**24)
    *chances, degree, tail, scan, _ = (int(word) for word in tables.laws[8 * law : 8 * law + 8])
    state = key + (node + 1) * NODE_STEP
    darts = degree if scan else 0
    while not scan and mix(state) // 2 < (
        chances[darts] if darts < 4 else int(tables.tails[tail + darts - 4])
    ):
        darts += 1
    for dart in range(darts):
        draw = mix(state + (dart + 1) * COUNTER_STEP)
        place = dart if scan else draw * degree // WORD
        if tables.rule == 1:
            limit = tables.limits[first + place if len(tables.limits) > 1 else 0]
            if mix(state - (place + 1) * COUNTER_STEP) >> 33 >= limit:
                continue
        if tables.rule == 2:
            place = sum(draw >> 33 >= int(limit) for limit in tables.limits[first : first + degree])
        if place < degree:
            yield int(tables.sources[first + place])


def accepts(network, key, node):
    coin = mix(key + (node + 1) * NODE_STEP + COIN_OFFSET) // 2
    return network.acceptance is None or coin < int(float(network.node_acceptance()[node]) * 2**63)


def hyperedge(network, stream, index):
    tables = tables_of(network)
    key, start = root(tables, stream, index)
    members, hops = [start], {start: 0}
    for node in members:
        if network.max_hops is None or hops[node] < network.max_hops:
            for source in live_sources(tables, key, node):
                if source not in hops:
                    hops[source] = hops[node] + 1
                    members.append(source)
    return [node for node in members if accepts(network, key, node)]


def projection(hyperedges, shortlist, num_nodes, stop_at=()):
    """Return the samples, the stopped ones, the rows of two or more shortlisted nodes, and the degrees."""
    count, hyperedges = (
        len(hyperedges),
        [members for members in hyperedges if set(stop_at).isdisjoint(members)],
    )
    listed, degrees = set(range(num_nodes) if shortlist is None else shortlist.tolist()), [0] * num_nodes
    for members in hyperedges:
        for node in members:
            degrees[node] += 1
    rows = [[node for node in members if node in listed] for members in hyperedges]
    return count, count - len(hyperedges), [row for row in rows if len(row) > 1], degrees


def cascade(network, stream, index, seeds):
    """Return the benefit that a cascade reaches beyond the seeds that take part, and the arcs tried."""
    arcs, key = out_arcs_of(network), mix(stream.key + index * COUNTER_STEP)
    seeds = [seed for seed in seeds if accepts(network, key, seed)]
    reached, hops, tried = list(seeds), dict.fromkeys(seeds, 0), 0
    for node in reached:
        if network.max_hops is not None and hops[node] >= network.max_hops:
            break
        for arc in range(arcs.indptr[node], arcs.indptr[node + 1]):
            target, tried = int(arcs.targets[arc]), tried + 1
            drawn_for, start = (target, int(arcs.starts[arc])) if network.model == "lt" else (arc, 0)
            draw = mix(key + (drawn_for + 1) * NODE_STEP) // 2
            if start <= draw < start + int(arcs.widths[arc]) and target not in hops:
                hops[target] = hops[node] + 1
                reached.append(target)
    benefit = 0.0
    for node in reversed(reached[len(seeds) :]):
        benefit += float(arcs.benefit[node])
    return benefit, tried

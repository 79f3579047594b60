"""The matching order of VF2++ (Jüttner and Madarasi, 2018)."""

from motifbase.matching.constraints import PatternConstraints
from motifbase.model.arrays import Int64s
from motifbase.model.deadline import Deadline


def breadth_first_order(constraints: PatternConstraints, sizes: Int64s, deadline: Deadline) -> list[int]:
    """Level by level from the rarest vertex; within a level, most ordered neighbours, then degree, then rarity."""
    rarity, degrees = sizes.tolist(), [len(others) for others in constraints.neighbors]
    ordered_neighbors = [0] * len(constraints)
    order: list[int] = []
    seen: set[int] = set()
    for root in sorted(range(len(constraints)), key=lambda u: (rarity[u], -degrees[u])):
        level = [] if root in seen else [root]
        seen.add(root)
        while level:
            start = len(order)
            while level:
                deadline.check()
                best = max(level, key=lambda u: (ordered_neighbors[u], degrees[u], -rarity[u]))
                level.remove(best)
                order.append(best)
                for w in constraints.neighbors[best]:
                    ordered_neighbors[w] += 1
            level = sorted({w for u in order[start:] for w in constraints.neighbors[u]} - seen)
            seen.update(level)
    return order

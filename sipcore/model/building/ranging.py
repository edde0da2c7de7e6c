"""Gives each row that uses a t its index set."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.errors import Place, SipError
from sipcore.graph.nodes import Expr, as_node
from sipcore.graph.structure.kinks import pieces
from sipcore.model.building.entries import StatedRow, Variable, bits_of, first_t, stem_of
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.row import Row
from sipcore.model.sets.assembly import EmptySetError, IndexSets
from sipcore.model.sets.box import Box, Cut
from sipcore.model.sets.cuts import over_t, with_safe_roots

_MOST_NAMED = 4
_FEW_AXES, _MOST_PIECES = 4, (16, 128)


class Ranging:
    """`way_out` is the advice for a t that may not be meant as one."""

    def __init__(
        self,
        t: Sequence[Variable],
        cuts: Sequence[Cut],
        cut_places: Mapping[str, Place | None],
        way_out: Callable[[str], str],
    ) -> None:
        self._t, self._cuts, self._cut_places, self._way_out = t, cuts, cut_places, way_out

    @quietly
    def rows(
        self,
        stated: Sequence[StatedRow],
        box: Box,
        x_bounds: Box,
        sign_of: Callable[[Expr], int | None],
    ) -> tuple[tuple[InfiniteConstraint, ...], Array]:
        """With them, the least box that holds all their index sets."""
        try:
            sets = IndexSets(self._cuts, box, x_bounds, sign_of)
        except EmptySetError as error:
            raise self._empty_set(error) from None
        found, used = [], 0
        for name, expr, _, factor, place, condition in stated:
            used |= expr.t_bits | bits_of(condition)
            whole = sets.of(expr.t_bits, condition) if expr.t_bits else None
            # Over many t, only a smooth piece can be maximised and proven by formula.
            is_wide = bool(whole and whole.cuts and whole.dimension > _FEW_AXES)
            most = _MOST_PIECES[is_wide]
            for piece in map(as_node, pieces(expr, sign_of, is_wide, most) if whole else ()):
                if piece.op == "const" and piece.data <= 0:
                    continue
                if not piece.t_bits:
                    piece = over_t(piece, expr.t_bits)
                if own := sets.of(piece.t_bits, condition):
                    row = Row(with_safe_roots(piece, own.cuts) if own.cuts else piece, own)
                    t_names = [self._t[i].name for i in own.axes]
                    found.append(InfiniteConstraint(name, row, factor, t_names, place))
        if idle := sets.unused(used):
            name, t_name = idle[0].name, first_t(self._t, idle[0].expr)
            message = (
                f"'{name}' has only infinite variables, so it cuts the set that '{t_name}' ranges "
                "over. But no constraint ranges over that set."
            )
            raise SipError("model", message + self._way_out(t_name), self._cut_places[name])
        hull = np.array(sets.box)
        for i in np.flatnonzero(~np.isfinite(hull[1] - hull[0])).tolist():
            if users := [g._row.set.hull for g in found if i in g._row.set.axes]:
                hull[:, i] = min(own[0][i] for own in users), max(own[1][i] for own in users)
            if users or not used >> i & 1:
                self._check_ends(self._t[i], *hull[:, i].tolist())
        return tuple(found), hull

    def _check_ends(self, t: Variable, lower: float, upper: float) -> None:
        is_open = math.isinf(lower), math.isinf(upper)
        is_meant = all(meant or not end for end, meant in zip(is_open, t.open_ends, strict=True))
        if not is_meant or not (any(is_open) or math.isfinite(upper - lower)):
            message = (
                f"The infinite variable '{t.name}' needs a finite interval, but ranges from "
                f"{lower:g} to {upper:g}. Give it bounds, or cuts that imply them. If it is meant "
                "to have no end, write that bound as Infinity."
            )
            raise SipError("model", message + self._way_out(t.name), t.place)

    def _empty_set(self, error: EmptySetError) -> SipError:
        names = list(dict.fromkeys(cut.name for cut in error.cuts))
        listed = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
        listed += " and the others" * (len(names) > _MOST_NAMED)
        stem = stem_of(first_t(self._t, error.cuts[0].expr))
        fault = "is empty: no" if error.is_sure else "seems empty: the search found no"
        meets = "meets" if error.is_sure else "that meets"
        message = f"The index set {fault} '{stem}' within its bounds {meets} {listed}."
        return SipError("model", message, self._cut_places[names[-1]])

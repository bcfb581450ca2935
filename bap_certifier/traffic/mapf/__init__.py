"""The complete search: multi-agent path finding (MAPF) on a sparse roadmap, timed by the order of moves.

Robots that cannot trade goals often have no order in which each can wait for those before it. This search
needs none.

1. A roadmap is laid on which every edge keeps the robots' radii from every other vertex (`layouts.py`).
   Where all walls lie on a grid whose cells hold a robot, the vertices are the cells' centres. Elsewhere
   they are a triangular lattice, and bent edges bridge the doors. Robots that cannot move are obstacles.
2. Ramps take the robots onto the roadmap one at a time (`ramps.py`). Those already on it shift to make room,
   so a pack is peeled from the outside.
3. LaCAM tries one joint step after another, and backs up when it is stuck. PIBT proposes the steps: a robot
   pushes those in its way, and two that meet in a corridor go back to a junction. No step moves robots round
   a cycle, so the moves can be made one after another.
4. Each move starts as early as it can while it passes every place after all earlier moves (`timing.py`). The
   plan is then checked against the walls and the exact reservations, and dropped if it fails.

A search that stalls is restarted. Then the robots that are furthest from their goals are given up, and other
lattices are tried. Once there is a plan, a few more runs look for a quicker one.
"""

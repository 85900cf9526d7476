"""The train search: finds trains in the one-second levels of several sensors together.

Its words, in the order of its steps:

- A *post* is a sensor that is searched. A *section* is a group of posts with no stop between them.
- A post's *support* is its score, second by second, for a train passing just then. A score is the logarithm
  of a likelihood ratio, so scores add.
- A *motion* is one way to drive through a section. Adding the posts' support along every motion gives
  *sightings*: possible trains in that section.
- A *journey* is a chain of sightings from section to section. One that chance seldom equals becomes a *run*.
- Every five minutes a *lesson* notes what the trains were like, and what chance scores. *Knowledge* is the
  sum of the last day's lessons.

Start with `sightings`. docs/search.md explains the method.
"""

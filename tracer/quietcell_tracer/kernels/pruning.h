// What the tracer may leave out. With all shares at 0 it keeps everything.
#pragma once

struct Pruning {
  // Each a share of the power that has reached the receiver so far.
  float path;      // the estimated power of one path
  float pair;      // the same, before the angles at the edge are known
  float penumbra;  // the same, of a path beside one of the transmitter's beams
  float focus;     // the same, over an edge near the line from a receiver's image to the mast
  float branch, rising_branch;  // the power to expect from a branch of the receiver's tree
  float sliver, rising_sliver;  // the same from a narrow beam above the roofs
  float double_edge;            // the power over one edge of a pair, were the other not there
  float grazing;                // the same, with a second edge that barely bends the ray
  // Only summed powers can spare what these leave out. At 0 each has no effect.
  float horizon;     // the power to expect from a radian of edges at some distance
  float forward;     // beyond that distance, the power over one edge that barely bends the ray
  float focus_beam;  // the power of the beam that a focus lies beside
  float quadrant;    // that to expect from a quadrant around the receiver
  float reflected;   // that of a path with no edge

  float floor;  // branches and slivers take that power as at least this share of free space
  float shade;  // and as less than it is, where it is below this share
  float widest_sliver, widest_focus;  // in radians
  float beam;                         // the least strength × width of a transmitter's beam
  float beam_sliver;                  // the same, of a part of one that is sure to be followed
  int double_edge_pairs;              // bounds the product of two edges' ranks
  int grazing_ranks;                  // how many of each end's edges are searched for grazed ones
};

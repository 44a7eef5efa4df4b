// A stand-in for as much of the stock software's interface as the relay uses.
#pragma once

struct Gains {
  float diagonal[3];
  float& operator()(int row, int) { return diagonal[row]; }
};

struct Legs {
  struct {
    float tauFeedForward[3], qDes[3], qdDes[3];
    Gains kpJoint, kdJoint;
  } commands[4];
  struct {
    float q[3], qd[3];
  } datas[4];
  bool enabled;
  void setEnabled(bool on) { enabled = on; }
};

struct Estimate {
  float orientation[4], omegaBody[3], aBody[3];
};

class ControlParameters;

class RobotController {
 public:
  virtual ~RobotController() {}
  virtual void initializeController() = 0;
  virtual void runController() = 0;
  virtual void updateVisualization() = 0;
  virtual ControlParameters* getUserControlParameters() = 0;
  virtual void Estop() {}

  Legs* _legController = nullptr;
  Estimate* _stateEstimate = nullptr;
};

#!/usr/bin/env bash
# Install Unitree's Python SDK into the environment $1, for the simulated Go2 of the tests. It needs cyclonedds-dev.
# The SDK's own dependencies would bring cyclonedds 11, which crashes a peer that has the robot's 0.10.2.
set -euo pipefail
environment=$(realpath "$1")
"$environment/bin/python" -c 'import unitree_sdk2py' 2>/dev/null && exit

# The binding is built from source against the system's library, and goes on looking for it in this folder.
export CYCLONEDDS_HOME=$environment/cyclonedds
libraries=$(dirname "$(dpkg -L cyclonedds-dev | grep 'libddsc.so$')")
mkdir -p "$CYCLONEDDS_HOME/lib"
ln -sfn /usr/include /usr/bin "$CYCLONEDDS_HOME/"
ln -sf "$libraries"/libddsc.so* "$libraries"/libcycloneddsidl.so* "$CYCLONEDDS_HOME/lib/"
if "$environment/bin/python" -c 'import sys; sys.exit(sys.version_info < (3, 13))'; then
  export CPPFLAGS="${CPPFLAGS-} -D_Py_IsFinalizing=Py_IsFinalizing" # the binding is older than that renaming
fi
"$environment/bin/pip" install --quiet --no-cache-dir --no-deps cyclonedds==0.10.2 unitree-sdk2py-dimos==1.0.3

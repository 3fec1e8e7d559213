# This image has not been built or tested.
FROM python:3.12-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev \
        libglu1-mesa libgl1 libxft2 libxinerama1 libxcursor1 libgomp1 libosmesa6 \
    && rm -rf /var/lib/apt/lists/*

COPY . /opt/fem_thermal
RUN cd /opt/fem_thermal && pip install --no-cache-dir --constraint constraints.txt ".[wheel]"

WORKDIR /data
CMD ["fem-thermal", "--help"]

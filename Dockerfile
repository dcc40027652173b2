FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --system --create-home wardplan \
    && install -d -o wardplan -m 700 /data

USER wardplan
WORKDIR /data
ENV WARDPLAN_DATA_DIR=/data PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
CMD ["wardplan", "serve", "--host", "0.0.0.0"]

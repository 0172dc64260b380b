FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt /source \
    && rm -r /source \
    && useradd --system --uid 10001 smithlab \
    && install -d -o smithlab -m 700 /data

USER smithlab
ENV SMITHLAB_DATA_DIR=/data PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["smithlab", "web", "--host", "0.0.0.0", "--port", "8000"]

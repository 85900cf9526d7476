apiVersion: 1
datasources:
  # InfluxQL, which InfluxDB 2 serves for a bucket under the bucket's own name.
  - name: groundwatch
    uid: groundwatch
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      dbName: groundwatch
      httpMode: GET
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUXDB_TOKEN
